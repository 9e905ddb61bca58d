"""The objects that OSC and the web panel act on."""

from collections.abc import Sequence

from ..base.errors import VaparError
from ..engine import Engine
from ..engine.devices import input_history
from ..engine.devices.input_history import RecentInput
from ..engine.devices.live import LiveSession
from ..engine.engine import commands_of
from ..patches.folders import Sandbox
from .follower.follower import Follower
from .matching import Matcher
from .midi.router import MidiRouter


class ControlContext:
    """An engine, with the services around it that a remote control may use.

    `command` is the command line that starts another `vapar` process, for slow work.
    """

    def __init__(
        self,
        engine: Engine,
        sandbox: Sandbox | None = None,
        router: MidiRouter | None = None,
        follower: Follower | None = None,
        live_session: LiveSession | None = None,
        command: Sequence[str] = ("vapar",),
    ) -> None:
        self.engine, self.follower, self.live_session = engine, follower, live_session
        self.sandbox, self.router = sandbox or Sandbox(), router or MidiRouter(engine)
        self.command, self.matcher = command, Matcher(self.sandbox, command)

    @property
    def has_input(self) -> bool:
        """Whether the engine has an audio input."""
        return bool(commands_of(self.engine).state.input_ring.rate_hz)

    def recent_input(self, seconds: float = input_history.DEFAULT_DURATION_S) -> RecentInput:
        """Return the last `seconds` of the audio input, or raise `VaparError` if none is open."""
        if not self.has_input:
            raise VaparError("no microphone is open; start `vapar play` with --listen or --follow")
        return input_history.read_recent(commands_of(self.engine), seconds)
