"""Sends each command to the webhooks and OSC receivers that the settings name: at once, or not at all."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..hub_messages import LiveEvent, Message
from .action_receivers import DeliveryError, Osc, Webhook
from .action_settings import Action

SEND_WITHIN_S = 1.0  # of the decision. A command that cannot leave by then is dropped, and none is ever retried.

_log = logging.getLogger(__name__)


@dataclass
class ActionStatus:
    command: str
    kind: str
    delivered: int = 0
    failed: int = 0
    error: str | None = None


class _Delivery(NamedTuple):
    event: dict[str, Any]
    deadline_s: float


class Actions:
    """Each action has its own thread, so one dead receiver delays neither the stream nor another receiver."""

    def __init__(self, actions: Sequence[Action], count: Callable[[str], None]) -> None:
        self._senders = [_Sender(action, count) for action in actions]

    @property
    def statuses(self) -> list[ActionStatus]:
        return [sender.status for sender in self._senders]

    def start(self) -> None:
        for sender in self._senders:
            sender.thread.start()

    def stop(self) -> None:
        """Waits a moment, so that a last `disarm` gets out."""
        for sender in self._senders:
            sender.deliveries.put(None)
        deadline_s = time.monotonic() + SEND_WITHIN_S
        for sender in self._senders:
            if sender.thread.is_alive():
                sender.thread.join(max(0.0, deadline_s - time.monotonic()))

    def listen(self, message: Message) -> None:
        if isinstance(message, LiveEvent) and message.type == "command":
            for sender in self._senders:
                if sender.status.command == message.fields["name"]:
                    sender.offer(message.fields)


class _Sender:
    def __init__(self, action: Action, count: Callable[[str], None]) -> None:
        self.status = ActionStatus(action.command, "webhook" if action.webhook else "osc")
        self.deliveries: queue.SimpleQueue[_Delivery | None] = queue.SimpleQueue()
        self.thread = threading.Thread(target=self._run, name="eegsieve-action", daemon=True)
        self._receiver = Webhook(action.webhook) if action.webhook else Osc(action.osc or "", action.command)
        self._count = count

    def offer(self, event: dict[str, Any]) -> None:
        # No bound is needed: a send has a time-out, and what waited behind it is then dropped at once.
        self.deliveries.put(_Delivery(event, time.monotonic() + SEND_WITHIN_S))

    def _run(self) -> None:
        with self._receiver.opened() as send:
            while delivery := self.deliveries.get():
                try:
                    if delivery.event.get("late"):
                        raise DeliveryError("Not sent: it was decided late, from a backlog of samples.")
                    send(delivery.event, delivery.deadline_s)
                except DeliveryError as error:
                    self._note("failed", str(error))
                else:
                    self._note("delivered", None)

    def _note(self, outcome: str, error: str | None) -> None:
        self._count(outcome)
        self.status.error = error
        if error:
            self.status.failed += 1
            _log.warning("The %s action for %s failed. %s", self.status.kind, self.status.command, error)
        else:
            self.status.delivered += 1
