"""The running service without its HTTP: one source, the worker, and the outputs."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ...acquisition.feed import Feed
from ...acquisition.intake.overrides import NO_OVERRIDES
from ...acquisition.sources.options import BrainFlowOptions
from ...acquisition.stream import Marker, State
from ...dsp.errors import EegsieveError
from ..pipeline.core import Pipeline
from ..pipeline.methods import build_cleaner, method_names
from ..settings.loading import Settings
from .board import Board
from .clocks import UNIX_CLOCK
from .hub import Hub
from .messages import LiveEvent, Message, Stream
from .metrics import Metrics
from .outputs.actions import Actions
from .outputs.lsl import LslOutput
from .preferences import Choices, Preferences
from .private_paths import PrivatePaths
from .recording.switch import LiveRecording
from .worker.stream import LiveStream, NotNowError
from .worker.thread import Worker

_LSL_WARNING = "LSL has no authentication: with --lsl-out, anyone on this computer's networks can read the EEG."

_log = logging.getLogger(__name__)


class LiveService:
    """Methods that change something wait for the worker, so they are not for the event loop's thread.

    `settings` are those at the start, and `flow.settings` those now in force.
    """

    def __init__(self, settings: Settings, feed: Feed | None = None) -> None:
        _check_early(settings)
        self.settings = settings
        self.source = settings.source
        self.clients = 0
        self.paths = PrivatePaths(settings)
        self.hub, self.metrics = Hub(), Metrics()
        self.preferences = Preferences(settings)
        in_force = settings.model_copy(update={"control": self.preferences.choices.control})
        self.flow = LiveStream(in_force, self.hub, self.paths.hide)
        self.worker = Worker(feed or self._feed_for(settings.source), self.flow, self.metrics)
        self.actions = Actions(settings.actions, lambda outcome: self.metrics.actions.labels(outcome).inc())
        self.recordings = LiveRecording(settings.record or settings.data_dir / "recordings", self.hub, self.worker)
        self.board = Board(self.flow, self.worker, self.actions)
        self.flow.screen, self.worker.on_step = self.board.screen, self.board.tick
        self._lsl: LslOutput | None = None
        self._changing = threading.Lock()
        self._to_stop = ExitStack()
        self.metrics.recording.set_function(lambda: self.recordings.active)
        for listener in (
            self.actions.listen,
            self.board.listen,
            self.metrics.listen,
            self._check_profile,
            _log_changes,
        ):
            self.hub.listen(listener)

    @property
    def state(self) -> State:
        return self.flow.state

    @property
    def stream(self) -> Stream | None:
        return self.hub.blocks.stream

    @property
    def lsl_out(self) -> bool:
        return self._lsl is not None and self.hub.has(self._lsl.listen)

    def start(self, port: int) -> None:
        """`port` tells this service's LSL streams from another's. Call `stop` even if this raises."""
        if self.settings.lsl_out:
            _log.warning(_LSL_WARNING)
            self._lsl = LslOutput(port)
            self.hub.listen(self._lsl.listen)
            self.on_stop(self._lsl.close)
        self.on_stop(self.actions.stop)
        self.on_stop(self.recordings.close)
        self.on_stop(self.worker.stop)
        self.actions.start()
        if self.settings.record:
            self.recordings.start()
        self.worker.start()

    def stop(self) -> None:
        self._to_stop.close()

    def on_stop(self, function: Callable[[], object]) -> None:
        self._to_stop.callback(function)

    def change(
        self,
        *,
        method: str | None = None,
        armed: bool | None = None,
        ssvep: tuple[float, ...] | None = None,
        choose: Callable[[Choices], Choices] | None = None,
    ) -> None:
        """All of the changes, or none. `choose` revises the `[control]` settings and the profile, which are kept."""
        with self._changing:
            choices = choose and choose(self.preferences.choices)
            control = choices and choices.control
            if method is not None:
                method = ",".join(method_names(method))
                if info := self.flow.info:  # a method's library may take seconds to load, which the worker cannot spare
                    build_cleaner(method, info.montage, model=self.settings.model)
            self.worker.call(lambda: self.flow.change_settings(method, armed, ssvep, control))
            if choices:
                self.preferences.adopt(choices)

    def use_profile(self, profile: Path) -> None:
        """Decode movement with this profile from now on. Control is disarmed, as after any interruption."""
        with self._changing:
            info = self.flow.info
            if info is None:
                raise NotNowError("There is no stream to use the profile on.")
            pipeline = Pipeline(
                info.montage, self.flow.settings.model_copy(update={"profile": profile}), bads=info.bads
            )
            self.worker.call(lambda: self.flow.adopt(pipeline, info.montage))

    def connect(self, source: str, brainflow: BrainFlowOptions | None = None) -> None:
        """`brainflow` takes the place of the configured options, for this source only."""
        with self._changing:
            self.worker.switch_to(self._feed_for(source, brainflow))
            self.source = source

    def mark(self, text: str, timestamp: float | None = None) -> Marker:
        """Label the sample that was taken at a Unix time, or that is being taken now."""
        happened_s = time.perf_counter() if timestamp is None else UNIX_CLOCK.to_counter(timestamp)
        return self.worker.call(lambda: self.flow.mark(text, happened_s))

    def _check_profile(self, message: Message) -> None:
        profile = self.preferences.choices.profile
        if isinstance(message, Stream) and profile and not profile.fits(message.info.montage):
            _log.warning("The gesture profile %s was made on other electrodes. Calibrate again.", profile.name)

    def _feed_for(self, source: str, brainflow: BrainFlowOptions | None = None) -> Feed:
        # Names, rate and unit were given for the configured source. On any other they would be silently wrong.
        overrides = self.settings.overrides if source == self.settings.source else NO_OVERRIDES
        options = self.settings.source_options.model_copy(update={"brainflow": brainflow} if brainflow else {})
        return Feed.from_name(source, options, overrides)


def _check_early(settings: Settings) -> None:
    """The pipeline is built when a stream appears, which may be hours away."""
    method_names(settings.method)
    for flag, path in (("--model", settings.model), ("--profile", settings.profile)):
        if path and not path.is_file():
            raise EegsieveError(f"There is no file {path}. Check the path given for {flag}.")


def _log_changes(message: Message) -> None:
    match message:
        case Stream():
            montage, kind = message.montage, " (simulated)" if message.info.simulated else ""
            layout = f"{len(montage.channels)} channels at {montage.rate_hz:g} Hz"
            _log.info("Source: %s%s, %s. Method: %s.", message.info.name, kind, layout, message.method)
            for note in message.notes:
                _log.warning("%s", note)
        case LiveEvent(type="status"):
            _log.info("%s", f"{message.fields['state'].capitalize()}. {message.fields['reason']}".strip())
        case LiveEvent(type="gap"):
            _log.warning("%d samples were lost at %.1f s.", message.fields["samples"], message.fields["time"])
        case LiveEvent(type="command"):
            _log.info("Command: %s", message.fields["name"])
