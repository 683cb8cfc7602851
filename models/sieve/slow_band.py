"""Restores to the artifact what the 1 Hz high-pass took from it, for users who keep slower waves.

The CNN-LSTM always works above 1 Hz, where drift cannot mislead it. Undoing that filter integrates its estimate twice,
which is exact over a blink and wanders over seconds. So a small recurrent network steers the integration as a Kalman
filter would: toward zero once an artifact is over, or toward what the signal below 1 Hz shows in the artifact's
direction. Where nothing was removed above 1 Hz, it removes nothing.
"""

from pathlib import Path

import numpy as np

from ...dsp.chunk import Floats
from ..network import WEIGHTS, Network
from .estimator import Estimator, share_of
from .spatial_filters import HOP

KIND = "slow-band"
SHIPPED = WEIGHTS / "slow_band.onnx"
MEASURED_FROM_HZ = 0.1  # the high-pass behind which the network reads the signal, whatever the user's is
MEASURED = 4  # the first views: the level, and its parts along three kinds of direction
VIEWS, CONTEXT = 2 * MEASURED, 5

_REMOVED_RATE = 0.006  # a hop: a memory of ten seconds
_REMOVED_WEIGHT = 3.0  # artifacts fill about a third of that time


class SlowViews:
    """What the signal below 1 Hz shows at the end of the hop that is being cleaned."""

    def __init__(self, estimator: Estimator, eeg: list[int], hop: int) -> None:
        self._estimator, self._eeg = estimator, eeg
        first_half = np.clip(hop / 2 - np.arange(hop), 0, 1)
        self._halves = np.column_stack([first_half, 1 - first_half]) / (hop / 2)
        self._earlier: Floats | None = None
        self._removed = np.zeros((len(eeg), len(eeg)))

    def of(self, wide: Floats, artifact: Floats) -> tuple[Floats, Floats]:
        """(hops, EEG channels, VIEWS) in microvolts and (hops, EEG channels, CONTEXT), after the estimator's step."""
        estimator, eeg = self._estimator, self._eeg
        first, latest = np.moveaxis((wide @ self._halves) * estimator.good[..., None], 2, 0)
        level = (np.vstack([first[0] if self._earlier is None else self._earlier, latest[:-1]]) + first) / 2
        self._earlier = latest[-1]

        eyes, glances = estimator.filters.remembered_eyes, estimator.filters.glances
        plain = np.stack([level, latest - level], axis=2)
        of_removed = self._removed_directions(artifact[..., :HOP].mean(axis=2))

        views, context = np.empty((len(wide), len(eeg), VIEWS)), np.empty((len(wide), len(eeg), CONTEXT))
        for place, level_and_trend in enumerate((plain[:, eeg], eyes[eeg] @ plain, glances.matrix[eeg] @ plain)):
            views[..., place::MEASURED] = level_and_trend
        views[..., MEASURED - 1] = np.vecdot(of_removed, level[:, None, eeg])
        views[..., -1] = estimator.windows[:, eeg, -HOP - HOP // 2 : -HOP // 2].mean(axis=2)
        context[..., 0], context[..., 1] = estimator.filters.level_uv[eeg], eyes.diagonal()[eeg]
        context[..., 2] = of_removed.diagonal(axis1=1, axis2=2)
        context[..., 3] = np.log(np.maximum(1, estimator.good.sum(axis=1, keepdims=True))) / 2
        context[..., 4] = 3 * glances.noise_uv[eeg] / estimator.filters.level_uv[eeg]
        return views, context

    def _removed_directions(self, removed: Floats) -> Floats:
        """For each hop, the Wiener filter that passes what has lately been removed."""
        memories = _REMOVED_RATE * _REMOVED_WEIGHT * removed[:, :, None] * removed[:, None]
        for memory in memories:
            memory += (1 - _REMOVED_RATE) * self._removed
            self._removed = memory
        total = memories + self._estimator.filters.slow_background[self._eeg][:, self._eeg]
        return np.linalg.solve(total + np.eye(len(self._eeg)) * (0.002 * total + 1e-3), memories).mT


class SlowBand:
    def __init__(self, estimator: Estimator, eeg: list[int], hop: int, model: Path | None = None) -> None:
        self._network = Network.from_file(model or SHIPPED, kind=KIND)
        self._estimator, self._eeg = estimator, eeg
        self._views = SlowViews(estimator, eeg, hop)
        self._state = np.zeros((len(eeg), self._network.input_shape("state")[1]), dtype=np.float32)

    def unfiltered(self, artifact: Floats, wide: Floats) -> Floats:
        """The estimator's artifact before any high-pass. `wide` is the same hops of all channels, above 0.1 Hz."""
        usable, restored = self._estimator.good[:, self._eeg], np.empty_like(artifact)
        views, context = self._views.of(wide, artifact)
        for hop, share in enumerate(share_of(usable)):
            state = self._state * usable[hop, :, None]
            restored[hop], self._state = self._network.run(artifact[hop], views[hop], context[hop], share, state)
        return restored

    def forget_recent(self) -> None:
        self._state = np.zeros_like(self._state)
