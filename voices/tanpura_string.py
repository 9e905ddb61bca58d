"""One string of a tanpura, as a harmonic bank under a spectral envelope that moves.

The string grazes a curved bridge (the jivari), which passes its energy to a band of high partials.
That band opens just after the pluck, and then sweeps down as the string's swing shrinks.
"""

import math

import numpy as np

from ..base.jit import Floats, Record, array, kernel
from ..base.units import TICK, db_to_gain
from . import envelope_grid, harmonic

_OCTAVES = np.log2(np.maximum(envelope_grid.POINTS_HZ, 10.0) / 1_000)  # above 1 kHz
# The body radiates the lowest partials weakly.
_BODY_DB = np.interp(
    _OCTAVES, np.log2([0.03, 0.13, 0.35, 1, 3, 6, 12, 22]), [-20, -5, 0, -8, -20, -27, -42, -70]
)
# The band's centre falls between these frequencies. They are for a string at the reference pitch,
# and rise with the square root of the string's frequency.
_BAND_START_HZ, _BAND_END_HZ, _SWEEP_S, _REFERENCE_HZ = 2_700.0, 650.0, 2.0, 100.0
_BAND_DB, _BAND_OCTAVES, _BLOOM_S = 14.0, 0.22, 0.2
# Above the band, the partials lose so many decibels at once and so many more each second.
_SHELF_DB, _SHELF_DB_PER_S = 12.0, 2.5
# The string is stroked with the flat of a finger, so it starts dull above 500 Hz.
_DULL_OCTAVES, _DULL_DB_PER_OCTAVE = math.log2(0.5), 8.0
_ATTACK_S, _DECAY_DB_PER_S = 0.025, 2.5
# Each partial also swells and fades by itself, by this many nepers.
_SHIMMER, _SHIMMER_HZ = 0.4, 0.35
_TABLE_S = 0.02  # The wavetable is built again this often.
_SILENT_GAIN = 1e-4


class String(Record, cache_aligned=True):
    """The state of one string."""

    bank: harmonic.Bank
    age_s: float  # since the pluck
    gain: float  # what remains of the pluck; 0 for a silent string
    damping_db_per_s: float  # from a finger


class Scratch(Record, cache_aligned=True):
    """Working memory, which the strings share."""

    bank: harmonic.Scratch
    envelope: Floats = array(np.float32, envelope_grid.POINTS)


def prepare(scratch: Scratch) -> None:
    """Fill in the constant tables of a scratch record."""
    harmonic.prepare(scratch.bank)


@kernel
def pluck(string: String, f0_hz: float, force: float, phase_turns: float) -> None:
    """Pluck a string that is silent or has been damped. A `force` of 1 gives an RMS level of 1."""
    harmonic.start(string.bank, f0_hz, phase_turns)
    string.age_s, string.gain, string.damping_db_per_s = 0.0, force, 0.0


@kernel
def damp(string: String, fall_s: float) -> None:
    """Have a string fall by 60 dB in `fall_s`, unless it is falling faster."""
    string.damping_db_per_s = max(string.damping_db_per_s, 60 / fall_s)


@kernel
def render(string: String, f0_hz: float, rate_hz: float, scratch: Scratch, out: Floats) -> None:
    """Write TICK samples of a string that is not silent."""
    bank, tick_s = string.bank, TICK / rate_hz
    string.age_s += tick_s
    string.gain *= db_to_gain(-(_DECAY_DB_PER_S + string.damping_db_per_s) * tick_s)
    string.gain *= string.gain > _SILENT_GAIN
    steady_ticks = 1 << max(round(math.log2(_TABLE_S / tick_s)), 0)
    ticks = harmonic.ticks_for_next_target(bank, f0_hz, steady_ticks)
    if ticks:
        _write_envelope(string.age_s, f0_hz, scratch.envelope)
        bank.tremolo = _SHIMMER * math.cos(2 * math.pi * _SHIMMER_HZ * string.age_s)
        harmonic.set_target(bank, scratch.envelope, f0_hz, ticks, rate_hz, scratch.bank)
    level = string.gain * math.sin(0.5 * math.pi * min(string.age_s / _ATTACK_S, 1.0))
    harmonic.render(bank, f0_hz, level, rate_hz, scratch.bank, out)


@kernel
def _write_envelope(age_s: float, f0_hz: float, envelope: Floats) -> None:
    """Write the amplitudes of the spectral envelope at a time after the pluck."""
    band_hz = _BAND_END_HZ + (_BAND_START_HZ - _BAND_END_HZ) * math.exp(-age_s / _SWEEP_S)
    band_octaves = math.log2(band_hz / 1_000 * math.sqrt(f0_hz / _REFERENCE_HZ))
    dullness = math.exp(-age_s / _BLOOM_S)
    band_db, tilt_db = _BAND_DB * (1 - dullness), _DULL_DB_PER_OCTAVE * dullness
    shelf_db = _SHELF_DB + _SHELF_DB_PER_S * age_s
    for point in range(envelope_grid.POINTS):
        above = (_OCTAVES[point] - band_octaves) / _BAND_OCTAVES
        level_db = band_db / (1 + above**2) - shelf_db * min(max(above / 2, 0.0), 1.0)
        level_db -= tilt_db * max(_OCTAVES[point] - _DULL_OCTAVES, 0.0)
        envelope[point] = db_to_gain(_BODY_DB[point] + level_db)
