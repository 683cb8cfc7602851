"""Adaptive spatial filters that propose what the artifact might be. A network then decides.

Each is a multichannel Wiener filter (Somers et al. 2018) that passes the directions in which the signal stands out
from the wearer's background. They cannot tell artifact from brain, and need no calibration.
"""

import math
import statistics
from functools import cache
from typing import NamedTuple

import numpy as np

from ...dsp.chunk import Floats, Mask
from ...dsp.filters import butterworth, impulse_response
from ...dsp.montage import Montage, Role
from ...dsp.sites import POSITIONS, distances
from .background import Background
from .covariances import Covariances, covariance_of
from .glances import GlanceFilter
from .lasting import LeadRegression, MuscleFilters

WINDOW = 256  # samples, at about 250 Hz
HOP = 16
FRAME = 64  # the end of the window that the network sees
FORMAT_1_VIEWS, FORMAT_1_CONTEXT = 6, 12  # the signal and five proposals, and what describes them
VIEWS, CONTEXT = 9, 16  # with two proposals for lasting muscle and one by regression, and four features of them

_SNAPSHOTS = 64
_LEARN_EVERY_HOPS = 8
_FIRST_BLOCK_HOPS = 12
_MUSCLE_IN_MIDDLE_BAND = 0.3  # of its power above 25 Hz, in the training bursts
_LARGEST_VIEW = 2000.0
_RESPONSE_SITES, _RESPONSE_REACHES = ("Cz", "CPz", "Pz", "POz"), (0.9, 1.3)  # in radii of the head
_RESPONSE_WEIGHT = 2.0  # times the background: more saves more of a P300 under a blink, and leaves more of the blink
_MUSCLE_EXCESS, _LEAST_MUSCLE_UV = 3.0, 8.0  # above 25 Hz: times the background's power, and RMS on some channel
_LONGEST_CONTRACTION_BLOCKS = 180  # after 90 s it is taken for a change of contact, and learnt


class _Band(NamedTuple):
    low_hz: float | None
    high_hz: float | None
    stride: int  # samples between the snapshots that its covariance is taken over
    freedom: float  # about how many of them are independent


_BANDS = (_Band(None, 6, 3, 7), _Band(6, 25, 2, 16), _Band(25, None, 2, 40))
_LOW, _MIDDLE, _HIGH = range(3)


class Proposals(NamedTuple):
    """The network's input, for each hop and channel."""

    views: Floats  # (hops, channels, VIEWS, FRAME), in units of the level
    context: Floats  # (hops, channels, CONTEXT)
    level_uv: Floats  # (hops, channels)


def _response_prior(montage: Montage) -> Floats:
    """(channels, channels): the covariance of evoked responses of about 1 over the centre and back of the head.

    Against a reference on the forehead, a blink and a P300 both reach every electrode. The background alone does not
    say which of their differences to read the blink from, and this does. It is zero where the site is unknown.
    """
    sites = [channel.site for channel in montage.channels]
    apart = np.array([distances(sites, POSITIONS[centre]) for centre in _RESPONSE_SITES])
    maps = np.vstack([np.exp(-((apart / reach) ** 2)) for reach in _RESPONSE_REACHES])
    return maps.T @ maps / len(maps)


@cache
def _snapshot_matrix() -> Floats:
    """(bands, WINDOW, snapshots): filters, thins and tapers a window in one product."""
    taper = np.sin(np.linspace(0.05, 0.62, _SNAPSHOTS) * np.pi)
    matrices = []
    for band in _BANDS:
        response = impulse_response(butterworth(250, low_hz=band.low_hz, high_hz=band.high_hz, order=3), WINDOW)
        lags = np.arange(band.stride - 1, WINDOW, band.stride)[-_SNAPSHOTS:] - np.arange(WINDOW)[:, None]
        matrices.append(response[lags] * (lags >= 0))
    return (np.stack(matrices) * taper / np.linalg.norm(taper)).astype(np.float32)


class SpatialFilters:
    """Proposes from the present window in three bands, from remembered eye artifacts, from muscle's high band, from
    what has lasted for seconds, and by regression: on the EOG and EMG leads, or else on a derived horizontal EOG."""

    def __init__(self, montage: Montage, *, format_1: bool = False) -> None:
        """A model of format 1 learnt on a background that took muscle in, and on a plain Wiener filter for the eyes."""
        channels = len(montage.channels)
        self._background, self._muscle = Background(len(_BANDS), channels), MuscleFilters(channels)
        self.glances = GlanceFilter(montage)  # the slow band reads it, leads or none
        self._leads = LeadRegression(montage) if montage.rows(Role.EOG, Role.EMG) else None
        self._format_1, self._muscle_blocks = format_1, 0
        self._responses = (0 if format_1 else _RESPONSE_WEIGHT) * _response_prior(montage)
        self._snapshots = _snapshot_matrix()
        energy = np.cumsum(np.square(self._snapshots).sum(axis=2)[:, ::-1], axis=1)
        self._filled_share = energy / energy[:, -1:]
        self._identity, self._wiener = np.eye(channels), Covariances(channels).wiener_gains
        # The largest eigenvalue that chance gives (Marchenko and Pastur), and half as much again.
        self._thresholds = np.array([1.5 * (1 + np.sqrt(channels / band.freedom)) ** 2 for band in _BANDS])
        # What changes only when a block is learnt. The first view is the signal itself.
        self._steady_matrices = np.zeros((channels, VIEWS, channels), dtype=np.float32)
        self._steady_context = np.zeros((channels, CONTEXT))
        self._hops = 0

    @property
    def hops_in_step(self) -> int:
        """How many of the next windows are taken at once. Nothing is learnt among them but from the first."""
        if self._hops < _FIRST_BLOCK_HOPS:
            return 1
        return _LEARN_EVERY_HOPS - self._hops % _LEARN_EVERY_HOPS

    @property
    def slow_background(self) -> Floats:
        """The background's covariance below 6 Hz."""
        return self._background.covariance[_LOW]

    def propose(self, windows: Floats, good: Mask) -> Proposals:
        """`windows` are (hops, channels, WINDOW), a hop apart, with zeros where (hops, channels) `good` is false."""
        shape, at = good.shape, 0
        whole = Proposals(np.empty((*shape, VIEWS, FRAME), np.float32), np.empty((*shape, CONTEXT)), np.empty(shape))
        while at < len(windows):
            step = slice(at, at := at + self.hops_in_step)
            whole.context[step] = self._step(windows[step], good[step.start], whole.views[step])
            whole.level_uv[step] = self.level_uv
        return whole

    def _step(self, windows: Floats, good: Mask, views: Floats) -> Floats:
        """Fills in `views`, and gives the context."""
        windows = windows.astype(np.float32)
        snapshots = windows[:, None] @ self._snapshots  # (hops, bands, channels, snapshots)
        if self._hops < _FIRST_BLOCK_HOPS or self._hops % _LEARN_EVERY_HOPS == 0:
            self._learn(snapshots[0], good)
        self._hops += len(windows)

        white = self._to_threshold @ snapshots
        excess = covariance_of(white)
        squared = excess @ excess.mT
        gains = self._wiener(squared)  # a soft threshold on each eigenvalue
        # Muscle's map is clearest above 25 Hz, where there is little brain. It holds for the band below too.
        muscle = self._high_to_middle @ (gains[:, _HIGH] @ white[:, _HIGH])
        muscle_gains = self._wiener(covariance_of(muscle))

        matrices = self._steady_matrices[None].repeat(len(windows), axis=0)  # (hops, channels, views, channels)
        by_view = matrices.swapaxes(1, 2)
        np.matmul(self._to_level @ gains, self._whiten, out=by_view[:, 1:4])
        np.matmul(self._to_level[_MIDDLE] @ muscle_gains, self._whiten[_MIDDLE], out=by_view[:, 5])
        stacked = len(windows), len(good) * VIEWS, -1
        np.matmul(matrices.reshape(stacked), windows[..., -FRAME:], out=views.reshape(stacked))
        views.clip(-_LARGEST_VIEW, _LARGEST_VIEW, out=views)
        return self._context(snapshots, squared)

    def _learn(self, snapshots: Floats, good: Mask) -> None:
        background = self._background
        filled = self._filled_share[:, min(WINDOW, (self._hops + 1) * HOP) - 1, None, None]
        covariance, is_first = covariance_of(snapshots) / filled, self._hops < _FIRST_BLOCK_HOPS
        background.learn(self._without_muscle(covariance), good, replace_last=is_first)
        self.glances.learn(covariance[_LOW], background, good)
        whiten, unwhiten = background.whiten, background.unwhiten
        # Many blinks give a far better map than the present one alone, and it is ready when the next one begins.
        eyes = whiten[_LOW] @ background.artifacts[_LOW] @ whiten[_LOW].T
        excess = eyes @ eyes / self._thresholds[_LOW] ** 2
        responses = statistics.median(background.power[_LOW].tolist()) * whiten[_LOW] @ self._responses @ whiten[_LOW].T
        excess /= 1 + 1e-13 * excess.trace()
        gains = np.linalg.solve(excess + responses + self._identity, excess).T
        wiener = unwhiten[_LOW] @ gains @ whiten[_LOW]
        # That leaves up to a quarter of a blink. A second pass, over what is left, takes most of it.
        self.remembered_eyes = 2 * wiener - wiener @ wiener
        self._to_threshold = (whiten / np.sqrt(self._thresholds)[:, None, None]).astype(np.float32)
        to_middle = np.sqrt(_MUSCLE_IN_MIDDLE_BAND * self._thresholds[_HIGH])
        self._high_to_middle = (to_middle * whiten[_MIDDLE] @ unwhiten[_HIGH]).astype(np.float32)
        self.level_uv = np.sqrt(background.power.sum(axis=0))
        level_uv, by_view = self.level_uv[:, None], self._steady_matrices.swapaxes(0, 1)
        by_view[0], by_view[4] = self._identity, wiener if self._format_1 else self.remembered_eyes
        self._whiten, self._to_level = whiten.astype(np.float32), (unwhiten / level_uv).astype(np.float32)
        context = self._steady_context
        context[:, 6] = np.log(self.level_uv / 10)
        context[:, 7:10] = 0.5 * np.log(background.power / self.level_uv**2).T + 1
        context[:, 10:12] = 2 * background.maturity - 1, 0.5 * math.log(max(1, np.count_nonzero(good))) - 1
        by_view[6:8], context.T[12:14] = self._muscle.learn(covariance[_MIDDLE:], replace_last=is_first)
        by_view[8], context[:, 14], context[:, 15] = self._regression(covariance, replace_last=is_first)
        by_view /= level_uv

    def _regression(self, covariance: Floats, *, replace_last: bool) -> tuple[Floats, int, Floats | float]:
        """The matrix, whether it reads leads (1), glances (-1) or nothing, and how far it can be trusted."""
        if self._leads:
            matrix, explained = self._leads.learn(covariance.sum(axis=0), replace_last=replace_last)
            return matrix, 1, -0.5 * np.log(1.01 - explained)
        if np.count_nonzero(self.glances.matrix):
            return self.glances.matrix, -1, 0.5 * np.log(self.glances.noise_uv / self.level_uv + 0.01) + 1
        return self.glances.matrix, 0, 0.0

    def _without_muscle(self, covariance: Floats) -> Floats:
        """During a contraction the background stands in for the upper bands, so that it does not learn the muscle."""
        background = self._background
        if self._format_1 or background.maturity < 0.5:
            return covariance
        power = covariance.diagonal(axis1=1, axis2=2)
        excess = np.maximum(0, power - background.power)
        is_muscle = (
            statistics.fmean((power[_HIGH] / background.power[_HIGH]).tolist()) > _MUSCLE_EXCESS
            and excess[_HIGH].max() > _LEAST_MUSCLE_UV**2
            and excess[_HIGH].sum() > 0.7 * excess[_MIDDLE].sum()
        )
        self._muscle_blocks = self._muscle_blocks + 1 if is_muscle else max(0, self._muscle_blocks - 4)
        if not is_muscle or self._muscle_blocks > _LONGEST_CONTRACTION_BLOCKS:
            return covariance
        return np.concatenate([covariance[:_MIDDLE], background.covariance[_MIDDLE:]])

    def _context(self, snapshots: Floats, squared_excess: Floats) -> Floats:
        """In each band, how loud the channel is and how far all stand out; then what `_learn` has found."""
        context = self._steady_context[None].repeat(len(snapshots), axis=0)
        context[..., :3] = (np.vecdot(snapshots, snapshots) / self._background.power).mT
        context[..., 3:6] = np.sqrt(squared_excess.trace(axis1=2, axis2=3))[:, None]
        context[..., :6] = 0.5 * np.log(context[..., :6] + 0.05)
        return context.clip(-6, 6, out=context)
