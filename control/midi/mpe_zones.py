"""MPE's zones. Channels count from 0 here."""

LOWER, UPPER = 0, 15  # their managers' channels
ZONE_LAYOUTS = {"lower": (15, 0), "upper": (0, 15), "both": (7, 7)}


class Zones:
    def __init__(self, lower: int = 0, upper: int = 0) -> None:
        self._sizes = {LOWER: lower, UPPER: upper}

    def resize(self, manager: int, members: int) -> None:
        """The other zone gives up the channels that this one takes."""
        self._sizes[manager] = members = min(members, 15)
        if members:
            other = LOWER + UPPER - manager
            self._sizes[other] = max(min(self._sizes[other], 14 - members), 0)

    def members(self, manager: int) -> range:
        """None for a channel that manages no zone."""
        size = self._sizes.get(manager, 0)
        return range(1, 1 + size) if manager == LOWER else range(UPPER - size, UPPER)

    def manager(self, channel: int) -> int:
        """A channel that is no member manages itself."""
        if 0 < channel <= self._sizes[LOWER]:
            return LOWER
        return UPPER if UPPER - self._sizes[UPPER] <= channel < UPPER else channel
