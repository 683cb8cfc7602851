"""The client for ordinary, blocking code."""

import time
from collections.abc import Generator, Sequence
from typing import Any

import httpx
from websockets.sync.client import connect

from .connection import FAILURES, Connection, answer_of, changes
from .messages import BlockReader, EegBlock, EventReader, Item_co, Reader


class Client(Connection):
    """Reads a running service. Each loop has its own socket, which opens at its first turn and reconnects by itself."""

    def events(self, *types: str, after: int | None = None) -> Generator[dict[str, Any], None, None]:
        """Events of these types, or of all, each once and in order: from now, or from the one that follows an id."""
        return self._read(EventReader(types, after))

    def blocks(self, *, raw: bool = False) -> Generator[EegBlock, None, None]:
        """The cleaned signal from now on, about 16 blocks a second."""
        return self._read(BlockReader(raw=raw))

    def status(self) -> dict[str, Any]:
        with self._answering():
            return self._request("GET", "/v1/status")

    def change(
        self, *, method: str | None = None, armed: bool | None = None, ssvep: Sequence[float] | None = None
    ) -> dict[str, Any]:
        """Gives the new status. A refusal changes nothing."""
        with self._answering():
            return self._request("PATCH", "/v1/settings", changes(method, armed, ssvep))

    def mark(self, text: str, *, timestamp: float | None = None) -> dict[str, Any]:
        """Label the sample that is being taken now, or was at a recent Unix time. Gives its `index` and `time`."""
        with self._answering():
            return self._request("POST", "/v1/markers", {"text": text, "timestamp": timestamp})

    def _request(self, method: str, route: str, body: dict[str, Any] | None = None) -> dict[str, Any]:
        with httpx.Client(**self._http_options()) as http:
            return answer_of(http.request(method, route, json=body))

    def _read(self, reader: Reader[Item_co]) -> Generator[Item_co, None, None]:
        retries = self._retries()
        while True:
            try:
                reader.begin(self._request("GET", "/v1/status"))
                with connect(**self._socket_options(reader.route)) as socket:
                    retries.succeeded()
                    while True:
                        if (item := reader.read(socket.recv())) is not None:
                            yield item
            except FAILURES as error:
                time.sleep(retries.pause_after(error))
