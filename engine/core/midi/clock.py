"""Estimating the tempo and the beat from a MIDI clock, whose pulses have jitter. Audio thread."""

import numpy as np

from ....base.jit import Floats, Record, array, kernel

_PULSES_PER_BEAT = 24
_PULSES_PER_SIXTEENTH = 6
_MIN_PULSES, _MAX_PULSES = 6, 48  # in the fit that gives the tempo
_MAX_GAP_S = 0.5  # After a longer gap, the earlier pulses are discarded.
_MIN_PERIOD_S = 60 / (_PULSES_PER_BEAT * 1_000)  # This is the highest tempo that the engine takes.


class Clock(Record):
    """The times of the latest pulses, in a ring, and the song's position."""

    times_s: Floats = array(np.float64, _MAX_PULSES)
    count: int
    position_pulses: int  # that of the next pulse
    is_stopped: bool  # A sequencer that is already playing sends no Start.


@kernel
def set_song_position(clock: Clock, sixteenths: int) -> None:
    """Set the position of the next pulse, in sixteenth notes from the song's start."""
    clock.position_pulses = _PULSES_PER_SIXTEENTH * sixteenths


@kernel
def pulse(clock: Clock, now_s: float) -> tuple[float, float]:
    """Count one pulse, and return the tempo in beats per minute and the position in beats.

    Both come from a straight line through the pulses' times, by least squares. The tempo is 0 until
    enough pulses have come.
    """
    if clock.count and now_s - clock.times_s[(clock.count - 1) % _MAX_PULSES] > _MAX_GAP_S:
        clock.count = 0
    clock.times_s[clock.count % _MAX_PULSES] = now_s
    clock.count += 1
    position_pulses, bpm = float(clock.position_pulses), 0.0
    clock.position_pulses += not clock.is_stopped
    count = min(clock.count, _MAX_PULSES)
    if count >= _MIN_PULSES:
        mean_index, offset_sum_s, weighted_sum_s = (count - 1) / 2, 0.0, 0.0
        for n in range(count):
            offset_s = clock.times_s[(clock.count - count + n) % _MAX_PULSES] - now_s
            offset_sum_s += offset_s
            weighted_sum_s += (n - mean_index) * offset_s
        period_s = weighted_sum_s / (count * (count**2 - 1) / 12)
        if period_s > _MIN_PERIOD_S:
            bpm = 60 / (_PULSES_PER_BEAT * period_s)
            # Read the position off the fitted line, which removes this pulse's own jitter.
            position_pulses -= offset_sum_s / count / period_s + mean_index
    return bpm, max(position_pulses, 0.0) / _PULSES_PER_BEAT
