"""Loads BrainFlow, for its boards and for its files."""

from importlib.resources import files
from typing import Any

from ..dsp.errors import EegsieveError


def load_brainflow() -> Any:
    try:
        from brainflow import board_shim

        # Python 3.11 gives the files of a package only, and BrainFlow's fallback, pkg_resources, has left setuptools.
        board_shim.files = lambda _: files("brainflow")  # pyright: ignore[reportAttributeAccessIssue]
        board_shim.BoardShim.disable_board_logger()  # it bypasses Python's logging, and prints the parameters
    except (ImportError, OSError) as error:
        raise EegsieveError(
            "BrainFlow's native library could not be loaded. On ARM Linux, build BrainFlow from its source."
        ) from error
    return board_shim
