"""`eegsieve events`."""

import typer


def register(app: typer.Typer) -> None: ...
