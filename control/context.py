"""All that a remote control can act on."""

from collections.abc import Sequence

from ..base.errors import VaparError
from ..engine import Engine
from ..engine.devices import input_history
from ..engine.devices.live import LiveSession
from ..engine.engine import commands_of
from ..patches.folders import Sandbox
from .follower.follower import Follower
from .matching import Matcher
from .midi.router import MidiRouter


class ControlContext:
    """`command` starts another `vapar`, for slow work."""

    def __init__(
        self,
        engine: Engine,
        fence: Sandbox | None = None,
        desk: MidiRouter | None = None,
        follower: Follower | None = None,
        performance: LiveSession | None = None,
        command: Sequence[str] = ("vapar",),
    ) -> None:
        self.engine, self.follower, self.live_session = engine, follower, performance
        self.sandbox, self.router = fence or Sandbox(), desk or MidiRouter(engine)
        self.command, self.matcher = command, Matcher(self.sandbox, command)

    @property
    def has_input(self) -> bool:
        return bool(commands_of(self.engine).state["input_ring"]["rate_hz"])

    def recent_input(self, seconds: float = input_history.USUAL_S) -> input_history.RecentInput:
        if not self.has_input:
            raise VaparError("no microphone is open; start `vapar play` with --listen or --follow")
        return input_history.recent(commands_of(self.engine), seconds)
