"""The spatial filters and the CNN-LSTM, at the network's rate and in its 1-100 Hz band."""

import numpy as np

from ...dsp.chunk import Floats, Mask
from ...dsp.montage import Montage, Role
from ...dsp.window import hop_windows
from ..network import Network
from .spatial_filters import FORMAT_1_CONTEXT, FORMAT_1_VIEWS, HOP, WINDOW, SpatialFilters

FADE = 8  # samples over which each hop's estimate fades into the next
FADE_IN = np.sin(np.pi / 2 * (np.arange(FADE) + 0.5) / FADE) ** 2

_BROKEN_UV = 3000.0  # beyond any blink or clench


class Estimator:
    """Takes any number of hops at once, and gives what it would one by one. Arrays begin with the hops.

    After each call, `windows` is the signal up to each hop, and `good` marks the channels that were relied on.
    """

    def __init__(self, network: Network, montage: Montage) -> None:
        self._network, eeg = network, montage.rows(Role.EEG)
        self._eeg = slice(len(eeg)) if eeg[-1] == len(eeg) - 1 else np.array(eeg)  # a slice copies nothing
        self.filters = SpatialFilters(montage, format_1=network.version == 1)
        self._state = np.zeros((len(eeg), network.input_shape("state")[1]), dtype=np.float32)
        self._fading = np.zeros((len(eeg), FADE))
        self.windows = np.zeros((1, len(montage.channels), WINDOW))
        self.good = np.ones((1, len(montage.channels)), dtype=bool)

    def artifact(self, latest: Floats, good: Mask) -> Floats:
        """For each hop, the EEG's artifact in the one before it, and a first estimate of the `FADE` samples after that.

        `latest` is each new hop of all channels, or each with a better estimate of the one before it in front.
        """
        windows = self.windows = self._windows(latest)
        good = self.good = self._without_broken(windows, good)
        if not good.all():
            windows = windows * good[..., None]
        usable = good[:, self._eeg]
        views, context, level_uv = (each[:, self._eeg] for each in self.filters.propose(windows, good))
        spans = self._decide(views, context, share_of(usable)) * (level_uv * usable)[..., None]
        spans[0, :, :FADE] += self._fading
        spans[1:, :, :FADE] += spans[:-1, :, HOP:]
        self._fading = spans[-1, :, HOP:].copy()
        spans[..., HOP:] /= 1 - FADE_IN
        return spans

    def forget_recent(self) -> None:
        """After a gap the last second is stale. The wearer's background is not."""
        self.windows = np.zeros_like(self.windows)
        self._fading = np.zeros_like(self._fading)

    def _windows(self, latest: Floats) -> Floats:
        past, newest = self.windows[-1, :, HOP:], latest[..., -HOP:]
        if latest.shape[2] == HOP:
            return hop_windows(np.concatenate([past, *newest], axis=1), WINDOW, HOP)
        settled = np.concatenate([past[:, :-HOP], *latest[..., :HOP]], axis=1)
        return np.concatenate([hop_windows(settled, WINDOW - HOP, HOP), newest], axis=2)

    def _without_broken(self, windows: Floats, good: Mask) -> Mask:
        """One electrode that is far out would sway what is decided for the others. It passes as it is."""
        first, new_in_the_rest = windows[0], windows[1:, :, -2 * HOP :]
        if np.abs(first).max() <= _BROKEN_UV and (np.abs(new_in_the_rest) <= _BROKEN_UV).all():
            return good[None].repeat(len(windows), axis=0)
        broken = np.abs(windows).max(axis=2) > _BROKEN_UV
        return good & ~(broken & (broken.mean(axis=1, keepdims=True) <= 0.5))

    def _decide(self, views: Floats, context: Floats, shares: Floats) -> Floats:
        if self._network.version > 1:
            spans, self._state = self._network.run(views, context, shares[:, None], self._state)
            return spans
        spans = []  # format 1 takes one hop, and knows the first views and features only
        for hop in zip(views[:, :, :FORMAT_1_VIEWS], context[..., :FORMAT_1_CONTEXT], shares, strict=True):
            span, self._state = self._network.run(*hop, self._state)
            spans.append(span)
        return np.array(spans)


def share_of(usable: Mask) -> Floats:
    """Each channel's weight in a mean over the usable ones."""
    return usable / np.maximum(1, usable.sum(axis=-1, keepdims=True))
