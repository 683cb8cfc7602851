"""`eegsieve train`."""

import typer

from . import train_motor, train_reference


def register(app: typer.Typer) -> None:
    train = typer.Typer(help="Train a network. Needs the `train` extra.")
    train_reference.register(train)
    train_motor.register(train)
    app.add_typer(train, name="train")
