"""The tempo and the beat, from a MIDI clock whose ticks arrive unevenly."""

import collections

_A_BEAT = 24
_A_SIXTEENTH = 6
_WINDOW = 48
_FEWEST = 6
_SILENCE_S = 0.5  # after so long a gap, earlier ticks say nothing


class ClockFollower:
    def __init__(self) -> None:
        self._times_s: collections.deque[float] = collections.deque(maxlen=_WINDOW)
        self._ticks = 0
        self.runs = True  # a sender that is already playing sends no start

    def locate(self, sixteenths: int) -> None:
        self._ticks = _A_SIXTEENTH * sixteenths

    def tick(self, now_s: float) -> tuple[float | None, float | None]:
        """The tempo once it is known, and the beat while the song runs."""
        if self._times_s and now_s - self._times_s[-1] > _SILENCE_S:
            self._times_s.clear()
        self._times_s.append(now_s)
        ticks, bpm = float(self._ticks), None
        self._ticks += self.runs
        if (count := len(self._times_s)) >= _FEWEST:  # a straight line through their times
            middle, ago_s = (count - 1) / 2, [time_s - now_s for time_s in self._times_s]
            spread = count * (count**2 - 1) / 12
            period_s = sum((n - middle) * each for n, each in enumerate(ago_s)) / spread
            if period_s > 1e-4:
                bpm = 60 / (_A_BEAT * period_s)
                ticks -= sum(ago_s) / count / period_s + middle
        return bpm, ticks / _A_BEAT if self.runs else None
