"""The two zones of MIDI Polyphonic Expression (MPE). Channels count from 0 here."""

LOWER, UPPER = 0, 15  # the manager channel of each zone
# Each layout gives the number of member channels in the lower zone and in the upper zone.
ZONE_LAYOUTS = {"lower": (15, 0), "upper": (0, 15), "both": (7, 7)}


class Zones:
    """Which channels of one port are members of which zone."""

    def __init__(self, lower_members: int = 0, upper_members: int = 0) -> None:
        self._member_counts = {LOWER: lower_members, UPPER: upper_members}

    def resize(self, manager: int, member_count: int) -> None:
        """Set a zone's number of member channels. The other zone shrinks to make room."""
        self._member_counts[manager] = member_count = min(member_count, 15)
        if member_count:
            other = LOWER + UPPER - manager
            self._member_counts[other] = max(min(self._member_counts[other], 14 - member_count), 0)

    def members(self, manager: int) -> range:
        """Return a zone's member channels. The range is empty if `manager` manages no zone."""
        count = self._member_counts.get(manager, 0)
        return range(1, 1 + count) if manager == LOWER else range(UPPER - count, UPPER)

    def manager(self, channel: int) -> int:
        """Return the manager of a member channel. Any other channel is returned unchanged."""
        if 0 < channel <= self._member_counts[LOWER]:
            return LOWER
        return UPPER if UPPER - self._member_counts[UPPER] <= channel < UPPER else channel
