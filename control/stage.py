"""All that a remote control can act on."""

from collections.abc import Sequence

from ..engine import Engine, microphone
from ..engine.engine import link_of
from ..engine.live import Performance
from ..models.errors import VaparError
from ..patches.folders import Fence
from .follower.follower import Follower
from .matching import Matcher
from .midi.desk import Desk


class Stage:
    """`command` starts another `vapar`, for slow work."""

    def __init__(
        self,
        engine: Engine,
        fence: Fence | None = None,
        desk: Desk | None = None,
        follower: Follower | None = None,
        performance: Performance | None = None,
        command: Sequence[str] = ("vapar",),
    ) -> None:
        self.engine, self.follower, self.performance = engine, follower, performance
        self.fence, self.desk = fence or Fence(), desk or Desk(engine)
        self.command, self.matcher = command, Matcher(self.fence, command)

    @property
    def has_input(self) -> bool:
        return bool(link_of(self.engine).state["feed"]["rate_hz"])

    def recent_input(self, seconds: float = microphone.USUAL_S) -> microphone.Recent:
        if not self.has_input:
            raise VaparError("no microphone is open; start `vapar play` with --listen or --follow")
        return microphone.recent(link_of(self.engine), seconds)
