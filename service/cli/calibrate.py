"""`eegsieve calibrate`."""

import typer


def register(app: typer.Typer) -> None: ...
