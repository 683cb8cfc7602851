"""Hands what the worker produces to everyone who wants it, and waits for no one."""

import logging
import threading
from collections.abc import Callable

from .hub_backlog import BlockBacklog, EventBacklog
from .hub_messages import LiveBlock, LiveEvent, Message, Stream

Listener = Callable[[Message], None]

_log = logging.getLogger(__name__)


class Hub:
    """Listeners are called in the publisher's thread, one message at a time and in order, and must not block.

    Sockets read `blocks` and `events` at their own pace instead, so a slow one costs no memory.
    """

    def __init__(self) -> None:
        self.blocks = BlockBacklog()
        self.events = EventBacklog()
        self._listeners: tuple[Listener, ...] = ()
        self._lock = threading.Lock()

    def listen(self, listener: Listener) -> None:
        with self._lock:
            self._listeners += (listener,)

    def unlisten(self, listener: Listener) -> None:
        with self._lock:
            self._listeners = tuple(other for other in self._listeners if other != listener)

    def has(self, listener: Listener) -> bool:
        return listener in self._listeners

    def publish(self, message: Message) -> None:
        """An event is given its id here, so that ids keep rising whatever happens to the pipeline."""
        match message:
            case Stream():
                self.blocks.stream = message
            case LiveBlock():
                self.blocks.add(message)
            case LiveEvent():
                message = self.events.add(message)
        for listener in self._listeners:
            try:
                listener(message)
            except Exception:
                _log.exception("An output failed and has been turned off. The stream goes on.")
                self.unlisten(listener)
