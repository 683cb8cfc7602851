"""`eegsieve compare`."""

import typer


def register(app: typer.Typer) -> None: ...
