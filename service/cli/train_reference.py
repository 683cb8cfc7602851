"""`eegsieve train reference`."""

import importlib.util
import os
from pathlib import Path
from typing import Annotated

import typer

from ...dsp.errors import EegsieveError


def register(app: typer.Typer) -> None:
    app.command("reference")(train_reference)


def train_reference(
    data: Annotated[Path, typer.Argument(help="The folder that holds eegmat, ssvep_exo and glasgow.")],
    out: Annotated[Path, typer.Option(help="The ONNX file to write. It always holds the best model so far.")],
    checkpoint: Annotated[
        Path | None, typer.Option(help="Resumed if it exists.", show_default="OUT with the suffix .checkpoint")
    ] = None,
    minutes: Annotated[float, typer.Option(min=0, help="The time budget of this run.")] = 120,
    epochs: Annotated[int, typer.Option(min=1, help="The most epochs, earlier runs included.")] = 100,
    examples: Annotated[int, typer.Option(min=1, help="70% make an epoch, and 15% validate.")] = 80_000,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1)] = 0,
    bfloat16: Annotated[bool, typer.Option("--bfloat16", help="Faster on CPUs with AVX-512 BF16 or AMX.")] = False,
) -> None:
    """Train the thesis's CNN-LSTM, for `--method reference`."""
    if missing := [name for name in ("tensorflow", "tf2onnx") if not importlib.util.find_spec(name)]:
        raise EegsieveError(f"Training needs {' and '.join(missing)}. Run: pip install 'eegsieve[train]'")
    checkpoint = checkpoint or out.with_name(out.stem + ".checkpoint")
    if out.is_dir() or out.resolve() == checkpoint.resolve():
        raise EegsieveError(f"--out {out} is a folder or the checkpoint. Give a file such as reference.onnx.")
    if out.exists() and not checkpoint.exists():
        raise EegsieveError(
            f"{out} exists, with no checkpoint {checkpoint} to resume it from. Remove it, or give another --out."
        )
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
    from ...models.training.reference.fit import Training

    training = Training(data, checkpoint, examples=examples, seed=seed, bfloat16=bfloat16)
    training.run(out, budget_s=60 * minutes, epochs=epochs, report=typer.echo)
    ending = "It has stopped improving." if training.converged else f"Run it again to resume from {checkpoint}."
    typer.echo(f"Best validation RMSE: {training.progress.best_rmse_uv:.2f} uV. {ending}")
