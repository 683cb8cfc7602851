"""`eegsieve devices`."""

import typer


def register(app: typer.Typer) -> None: ...
