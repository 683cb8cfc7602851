"""`eegsieve train reference`."""

import typer


def register(app: typer.Typer) -> None: ...
