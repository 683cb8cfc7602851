"""Errors that a user can act on."""


class EegsieveError(Exception):
    """Bad input or settings. The message names the cause and the fix, and is shown without a traceback."""


class UnsupportedMontageError(EegsieveError):
    """A stage lacks the channels or the rate that it needs."""
