"""From the system's time to the engine's frames."""

import time

from .link import Link

_SLACK_S = 0.005


class Due(float):
    """A delay in seconds that also names its frame, which the audio thread cannot then shift."""

    frame: int


class Clock:
    """Equal times get equal frames, and later times later ones, until the two clocks drift apart.

    Reading both clocks anew for each event would jitter by a block, and could swap a note-off with
    the note-on that follows it.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._rate_hz = float(link.state.rate_hz)
        self._start_s = 0.0  # the system's time at frame 0

    def due(self, time_s: float) -> Due:
        """For a time on the clock of `time.time`, to be passed to the engine as `delay_s`."""
        now_s, frame = time.time(), self._link.frame
        start_s = now_s - frame / self._rate_hz
        block_s = self._link.state.block_frames / self._rate_hz if self._link.live else 0.0
        if abs(start_s - self._start_s) > _SLACK_S + 2 * block_s:
            self._start_s = start_s
        due = Due(time_s - now_s)
        due.frame = round((time_s - self._start_s) * self._rate_hz)
        if due.frame <= frame:
            due.frame = 0
        return due
