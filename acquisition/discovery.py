"""What can be connected now, and what is missing for the rest."""

from dataclasses import dataclass

from .sources.replay import DEMO_NAME


@dataclass(frozen=True)
class Found:
    """`source` is the value for `--source`. `detail` describes what is `ready`, and says what the rest lack."""

    source: str
    name: str
    detail: str
    ready: bool
    simulated: bool = False


def discover() -> list[Found]:
    """Takes about a second. No device is opened."""
    return [Found("demo", DEMO_NAME, "8 channels, 250 Hz", ready=True, simulated=True)]
