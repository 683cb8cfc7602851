"""What the API will take, each set well above real use."""

import time
from collections.abc import Callable

MOST_CLIENTS = 256
MOST_MESSAGE_BYTES = 16 << 10
MOST_MARKER_CHARACTERS = 500
MOST_NAME_CHARACTERS = 200
MOST_SSVEP_TARGETS = 64
MOST_CHAINED_METHODS = 4
REQUESTS_PER_S = 100
REQUEST_BURST = 500
_MOST_ADDRESSES = 4096


class RequestRate:
    """A token bucket for each address, held as the time at which it will be full again."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._full_at_s: dict[str, float] = {}

    def allows(self, address: str) -> bool:
        now_s = self._clock()
        full_at_s = max(now_s, self._full_at_s.pop(address, now_s))
        allowed = round((full_at_s - now_s) * REQUESTS_PER_S) < REQUEST_BURST
        self._full_at_s[address] = full_at_s + allowed / REQUESTS_PER_S
        if len(self._full_at_s) > _MOST_ADDRESSES:
            del self._full_at_s[next(iter(self._full_at_s))]
        return allowed
