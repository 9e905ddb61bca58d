"""Estimating the tempo and the beat from a MIDI clock, whose pulses arrive with jitter."""

import collections

_PULSES_PER_BEAT = 24
_PULSES_PER_SIXTEENTH = 6
_MIN_PULSES, _MAX_PULSES = 6, 48  # in the fit that gives the tempo
_MAX_GAP_S = 0.5  # After a longer gap, the earlier pulses are discarded.


class ClockFollower:
    """Fits a straight line to the times of the latest pulses, by least squares."""

    def __init__(self) -> None:
        self._times_s: collections.deque[float] = collections.deque(maxlen=_MAX_PULSES)
        self._position_pulses = 0
        self.is_running = True  # A sequencer that is already playing sends no Start.

    def set_song_position(self, sixteenths: int) -> None:
        """Set the position of the next pulse, in sixteenth notes from the song's start."""
        self._position_pulses = _PULSES_PER_SIXTEENTH * sixteenths

    def pulse(self, now_s: float) -> tuple[float | None, float | None]:
        """Count one pulse, and return the tempo in beats per minute and the position in beats.

        The tempo is None until enough pulses have come. The position is None while the song is
        stopped.
        """
        if self._times_s and now_s - self._times_s[-1] > _MAX_GAP_S:
            self._times_s.clear()
        self._times_s.append(now_s)
        position_pulses, bpm = float(self._position_pulses), None
        self._position_pulses += self.is_running
        if (count := len(self._times_s)) >= _MIN_PULSES:
            mean_index, offsets_s = (count - 1) / 2, [time_s - now_s for time_s in self._times_s]
            sum_of_squares = count * (count**2 - 1) / 12  # of the indexes about their mean
            period_s = sum((n - mean_index) * s for n, s in enumerate(offsets_s)) / sum_of_squares
            if period_s > 1e-4:
                bpm = 60 / (_PULSES_PER_BEAT * period_s)
                # Read the position off the fitted line, which removes this pulse's own jitter.
                position_pulses -= sum(offsets_s) / count / period_s + mean_index
        return bpm, position_pulses / _PULSES_PER_BEAT if self.is_running else None
