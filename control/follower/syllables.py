"""Finding where a syllable begins within a run of singing.

A consonant weakens the formants, even a nasal that leaves the overall level as it is. So a syllable
begins where the level of their band starts to rise out of a dip. Vibrato makes shallower dips.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, Records, array, kernel
from ...base.units import midi_to_hz
from ...models.tracking import filters, resampler
from ...models.tracking.resampler import HOP, HOP_S, Resampler

_BAND_HZ = (350.0, 3_000.0)
_RING_HOPS, _MIN_WINDOW_HOPS, _RISE_HOPS = 16, 4, 6
_DIP_DB, _RISE_DB = 6.0, 2.5
_SLIDE_DIP_DB = 2.0  # A sliding note crosses formants, so it needs a dip that is deeper by this.
_PEAK_ATTACK_S, _PEAK_DECAY_DB_PER_S = 0.027, 20.0
# A drone would fill the dips, so this much of the power of the singer's rests is subtracted.
_BACKGROUND_FRACTION, _MIN_REMAINDER = 0.7, 0.25
_REST_HOPS, _BACKGROUND_RISE_S, _BACKGROUND_FALL_S = 25, 0.4, 0.2


class Syllables(Record):
    """The level of the formants' band, and whether it is in a dip."""

    high_pass: Records[filters.Biquad] = array(filters.Biquad, 1)
    low_pass: Records[filters.Biquad] = array(filters.Biquad, 1)
    samples: Floats = array(np.float32, HOP)
    # These rings have an element for each hop.
    powers: Floats = array(np.float64, _RING_HOPS)
    levels_db: Floats = array(np.float64, _RING_HOPS)
    pitches: Floats = array(np.float64, _RING_HOPS)
    hop_count: int
    window_hops: int  # It covers a period of the last sung pitch.
    rest_hops: int
    background_power: float
    peak_db: float
    is_in_dip: bool


def prepare(syllables: Syllables) -> None:
    """Set up a zeroed record, on a control thread."""
    filters.design_butterworth(syllables.high_pass, _BAND_HZ[0] / resampler.RATE_HZ, high_pass=True)
    filters.design_butterworth(syllables.low_pass, _BAND_HZ[1] / resampler.RATE_HZ)
    syllables.window_hops, syllables.peak_db = _MIN_WINDOW_HOPS, -120.0


@kernel
def step(syllables: Syllables, microphone: Resampler, pitch: float) -> bool:
    """Take one hop, with the sung pitch or 0, and return whether a syllable begins in it."""
    syllables.hop_count += 1
    now, level_db = syllables.hop_count, _band_level_db(syllables, microphone, pitch)
    syllables.levels_db[now % _RING_HOPS], syllables.pitches[now % _RING_HOPS] = level_db, pitch
    if level_db > syllables.peak_db:
        syllables.peak_db += (level_db - syllables.peak_db) * HOP_S / _PEAK_ATTACK_S
    else:
        syllables.peak_db = max(syllables.peak_db - _PEAK_DECAY_DB_PER_S * HOP_S, level_db)
    earlier_pitch, trough_db = syllables.pitches[(now - _RISE_HOPS) % _RING_HOPS], level_db
    slide = min(abs(pitch - earlier_pitch), 1.0) if pitch and earlier_pitch else 0.0
    syllables.is_in_dip |= syllables.peak_db - level_db > _DIP_DB + _SLIDE_DIP_DB * slide
    for hop in range(now - _RISE_HOPS, now):
        trough_db = min(trough_db, syllables.levels_db[hop % _RING_HOPS])
    begins = syllables.is_in_dip != 0 and pitch > 0 and level_db - trough_db > _RISE_DB
    if begins or level_db > syllables.peak_db - 1:
        syllables.is_in_dip = False
        syllables.peak_db = level_db if begins else syllables.peak_db
    return begins


@kernel
def _band_level_db(syllables: Syllables, microphone: Resampler, pitch: float) -> float:
    """Filter the newest hop, and return the band's level above the background."""
    now, powers, energy = syllables.hop_count, syllables.powers, 0.0
    resampler.copy_newest_first(microphone, now * HOP, syllables.samples)
    for n in range(HOP):
        sample = filters.filter_sample(syllables.high_pass, float(syllables.samples[HOP - 1 - n]))
        energy += filters.filter_sample(syllables.low_pass, sample) ** 2
    powers[now % _RING_HOPS] = energy / HOP
    if pitch:
        period_hops = math.ceil(1 / (midi_to_hz(pitch) * HOP_S))
        syllables.window_hops = min(max(period_hops, _MIN_WINDOW_HOPS), _RING_HOPS - 1)
    power = 0.0
    for hop in range(now - syllables.window_hops, now):
        power += (powers[hop % _RING_HOPS] + powers[(hop + 1) % _RING_HOPS]) / 2
    power /= syllables.window_hops
    syllables.rest_hops = 0 if pitch else syllables.rest_hops + 1
    gap = power - syllables.background_power
    if gap < 0 or syllables.rest_hops > _REST_HOPS:
        time_s = _BACKGROUND_FALL_S if gap < 0 else _BACKGROUND_RISE_S
        syllables.background_power += gap * HOP_S / time_s
    voice_power = power - _BACKGROUND_FRACTION * syllables.background_power
    return 10 * math.log10(max(voice_power, _MIN_REMAINDER * power) + 1e-12)
