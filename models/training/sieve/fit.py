"""Trains the default cleaner's network, in seeded steps that a checkpoint can resume."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ....dsp.errors import EegsieveError
from ..checkpoint import restore_checkpoint, save_checkpoint
from .corpus import Corpus
from .examples import Batch, batches
from .loss import overlap_add, row_losses
from .network import STATE, Sieve

_ROWS = 48
_STREAMS = 6
_WARM_UP_STEPS = 100
_DECAY_SHARE = 0.85  # of the steps, over which the learning rate falls to nothing
_REPORT_STEPS = 200
_SAVE_STEPS = 2000
_VALIDATION_BATCHES = 100
_VALIDATION_SEED = 2**32  # beyond the seeds that training takes


@dataclass
class Progress:
    seed: int
    step: int = 0


class Training:
    """Muon (Jordan et al. 2024) trains the large matrices, and Adam the rest."""

    def __init__(
        self,
        corpus: Corpus,
        held_out: Corpus,
        checkpoint: Path,
        *,
        seed: int,
        start: Path | None,
        bfloat16: bool = False,
    ) -> None:
        self._corpus, self._held_out, self._checkpoint = corpus, held_out, checkpoint
        keras.utils.set_random_seed(seed)
        self.model = Sieve(bfloat16=bfloat16)
        self._optimizer: Any = keras.optimizers.Muon(
            0.0, weight_decay=0.03, adam_beta_2=0.99, global_clipnorm=1.0, exclude_layers=["_change", "decision"]
        )
        self._optimizer.build(self.model.trainable_variables)
        self._variables = [*self.model.trainable_variables, *self._optimizer.variables]
        # Going on from a trained model leaves its encoder as it is, which saves a third of each step.
        self._trained = [v for v in self.model.trainable_variables if not (start and v is self.model.encoder_change)]
        self._descend: Any = tf.function(self._descent)
        self._measure: Any = tf.function(self._loss)
        self._validation: list[Batch] = []
        self.progress = Progress(seed)
        if checkpoint.exists():
            self.progress = restore_checkpoint(checkpoint, self._variables, Progress, self.model.migrated)
        elif start:
            self.model.load_graph(start)
        if self.progress.seed != seed:
            raise EegsieveError(
                f"{checkpoint} was trained with --seed {self.progress.seed}. "
                "Give that to resume it, or another --checkpoint to start afresh."
            )
        save_checkpoint(checkpoint, self.progress, self._variables)

    def run(self, out: Path, *, steps: int, learning_rate: float, report: Callable[[str], None]) -> None:
        """Go on until `steps` are done in all. `out` and the checkpoint are written along the way."""
        progress, losses = self.progress, []
        source = batches(self._corpus, progress.seed, rows=_ROWS, first_step=progress.step, streams=_STREAMS)
        states = deque([tf.zeros((_ROWS, STATE))] * _STREAMS)
        started, first = time.monotonic(), progress.step
        while progress.step < steps:
            ramp = min(1, (progress.step + 1) / _WARM_UP_STEPS, (1 - progress.step / steps) / _DECAY_SHARE)
            self._optimizer.learning_rate = learning_rate * ramp
            loss, state = self._descend(next(source), states.popleft())
            states.append(state)
            losses.append(float(loss))
            progress.step += 1
            if progress.step % _REPORT_STEPS == 0 or progress.step == steps:
                left_s = (time.monotonic() - started) / (progress.step - first) * (steps - progress.step)
                report(f"step {progress.step} of {steps}: loss {np.mean(losses):.4f}, {left_s / 60:.0f} min left")
                losses.clear()
                save_checkpoint(self._checkpoint, progress, self._variables)
            if progress.step % _SAVE_STEPS == 0 and progress.step < steps:
                self._publish(out, report)
        self._publish(out, report)

    def _publish(self, out: Path, report: Callable[[str], None]) -> None:
        self.model.export_graph(out, {"steps": str(self.progress.step), "seed": str(self.progress.seed)})
        if not self._held_out.quiet:
            report(f"Wrote {out}. No person is held out to validate it: that takes three in one folder.")
            return
        if not self._validation:
            source = batches(self._held_out, _VALIDATION_SEED, rows=_ROWS, uses=1)
            self._validation = [next(source) for _ in range(min(_VALIDATION_BATCHES, max(1, self.progress.step // 10)))]
        state, losses = tf.zeros((_ROWS, STATE)), []
        for batch in self._validation:
            loss, state = self._measure(batch, state)
            losses.append(float(loss))
        report(f"Wrote {out}. Loss on held-out people: {np.mean(losses):.4f}")

    def _loss(self, batch: Batch, state: Any) -> tuple[Any, Any]:
        views, context, level, artifact, clean, probe, _ = batch.example
        spans, state = self.model(views, context, batch.neighbours, batch.carried @ state)
        estimate = overlap_add(spans * level[..., None])
        losses = row_losses(estimate, artifact[:, 1:], clean[:, 1:], probe[:, 1:], batch.neighbours, batch.twins)
        # A lone electrode counts for more than one of many, or the hardest rig would hardly be learnt.
        weights = tf.linalg.diag_part(batch.twins) ** 0.6
        return tf.reduce_sum(weights * losses) / tf.reduce_sum(weights), state

    def _descent(self, batch: Batch, state: Any) -> tuple[Any, Any]:
        with tf.GradientTape() as tape:
            loss, state = self._loss(batch, state)
        self._optimizer.apply(tape.gradient(loss, self._trained), self._trained)
        return loss, state
