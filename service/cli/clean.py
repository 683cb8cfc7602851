"""`eegsieve clean`."""

import typer


def register(app: typer.Typer) -> None: ...
