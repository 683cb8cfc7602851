"""`eegsieve train motor`."""

import typer


def register(app: typer.Typer) -> None: ...
