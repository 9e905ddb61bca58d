"""All that a remote control can act on."""

from ..engine import Engine
from ..engine.live import Performance
from ..patches.folders import Fence
from .follower.follower import Follower
from .midi.desk import Desk


class Stage:
    def __init__(
        self,
        engine: Engine,
        fence: Fence | None = None,
        desk: Desk | None = None,
        follower: Follower | None = None,
        performance: Performance | None = None,
    ) -> None:
        self.engine, self.follower, self.performance = engine, follower, performance
        self.fence, self.desk = fence or Fence(), desk or Desk(engine)
