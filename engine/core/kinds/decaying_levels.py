"""The levels of a strike's partials and noise at any age, under its damper. Any thread."""

import math

import numpy as np

from ....base.jit import Floats, Record, inlined, kernel
from ....base.jit.simd import (
    WIDTH,
    Vector,
    constructors,
    load,
    make_shuffle,
    maximum,
    minimum,
    splat,
    store,
    sum_lanes,
)
from ....base.units import NEPERS_PER_DB, db_to_gain
from ....models.decaying.strike import (
    BEATING_PARTIALS,
    MAX_PARTIALS,
    NOISE_BANDS,
    NOISE_BANDS_HZ,
    SILENT_DB,
    TIMES,
    TIMES_S,
    Strike,
)
from ....voices import partial_bank
from ....voices.dsp.fast_math import exponential
from ....voices.envelope_grid import POINTS

# The bank has every partial, followed by the weaker sinusoid of each that can beat.
assert partial_bank.SIZE == MAX_PARTIALS + BEATING_PARTIALS
_PEAK_NEPERS = math.log(2) / 2  # A sinusoid's peak is this far above its RMS level.
_SLOWEST_RELEASE_DB_PER_S = -1.5  # Even with no damper, a released note ends within a minute.
_SILENT_DENSITY = 1.05 * 10 ** (SILENT_DB / 20)
NOISE_WIDTHS_HZ = np.gradient(NOISE_BANDS_HZ).astype(np.float32)
_POINTS_PER_BAND = POINTS // NOISE_BANDS
_BANDS_PER_VECTOR = WIDTH // _POINTS_PER_BAND
_load_bands, _, _ = constructors(_BANDS_PER_VECTOR)
_repeat_bands = make_shuffle(lane // _POINTS_PER_BAND for lane in range(WIDTH))
_BAND_FRACTIONS = (np.arange(WIDTH) % _POINTS_PER_BAND / _POINTS_PER_BAND).astype(np.float32)


class Damping(Record):
    """How far a note has been damped, and how fast that goes on."""

    damper_s: float  # how long the model's damper has acted, at its full strength
    damper_strength: float  # from 0 to 1
    plain_db: float  # the change of all levels alike, from `release_ms`
    plain_db_per_s: float


@kernel
def segment_at(age_s: float) -> tuple[int, float]:
    """Return the index of the last of TIMES_S before an age, and the fraction to the next one.

    From the last time on, that is the end of the last segment.
    """
    row = 0
    for later in range(1, TIMES - 1):  # Counting them all is quicker than searching.
        row += TIMES_S[later] <= age_s
    return row, min((age_s - TIMES_S[row]) / (TIMES_S[row + 1] - TIMES_S[row]), 1.0)


@kernel
def cents_at(strike: Strike, age_s: float) -> float:
    """Return the strike's own change of pitch."""
    row, fraction = segment_at(age_s)
    return strike.cents[row] + (strike.cents[row + 1] - strike.cents[row]) * fraction


@kernel
def write_beat_nepers(strike: Strike, out: Floats) -> None:
    """Write the gains, (2, BEATING_PARTIALS), of each partial's stronger and weaker sinusoid."""
    for partial in range(BEATING_PARTIALS):
        depth = max(strike.beat_depths[partial], np.float32(1e-12))
        out[0, partial] = -math.log(1 + depth * depth) / 2
        out[1, partial] = out[0, partial] + math.log(depth)


@kernel
def write_targets(
    strike: Strike,
    beat_nepers: Floats,
    damping: Damping,
    age_s: float,
    ahead_s: float,
    out: partial_bank.Targets,
) -> None:
    """Write the bank's targets for the time `ahead_s` after the present age."""
    row, fraction = segment_at(age_s + ahead_s)
    tail_s = max(age_s + ahead_s - TIMES_S[-1], 0.0)
    damper_s = damping.damper_s + damping.damper_strength * ahead_s
    plain_db = damping.plain_db + damping.plain_db_per_s * ahead_s
    for first in range(0, MAX_PARTIALS, WIDTH):
        level_db = _between_rows(strike.levels_db, row, fraction, first) + plain_db
        tails = load(strike.tails_db_per_s, first)
        dampers = minimum(load(strike.damper_db_per_s, first), _SLOWEST_RELEASE_DB_PER_S - tails)
        level_db = level_db + tails * tail_s + dampers * damper_s
        store(out.nepers, first, level_db * NEPERS_PER_DB + _PEAK_NEPERS)
        store(out.ratios, first, load(strike.ratios, first))
    for first in range(0, BEATING_PARTIALS, WIDTH):
        nepers, weaker = load(out.nepers, first), MAX_PARTIALS + first
        store(out.nepers, first, nepers + load(beat_nepers[0], first))
        store(out.nepers, weaker, nepers + load(beat_nepers[1], first))
        store(out.ratios, weaker, load(strike.ratios, first))
        store(out.offsets_hz, weaker, load(strike.beat_hz, first))


@kernel
def noise_damper_db_per_s(strike: Strike) -> float:
    """Return the damper's rate for the noise, which is its mean over the lower partials."""
    count, total = min(strike.count, BEATING_PARTIALS), 0.0
    for partial in range(count):
        total += strike.damper_db_per_s[partial]
    return min(total / max(count, 1), _SLOWEST_RELEASE_DB_PER_S - strike.noise_tail_db_per_s)


@kernel
def write_noise_bands(strike: Strike, age_s: float, gain: float, out: Floats) -> float:
    """Write the noise's amplitude density in each band, with a gain. Return its RMS level."""
    row, fraction = segment_at(age_s)
    if age_s > TIMES_S[-1]:
        gain *= db_to_gain(strike.noise_tail_db_per_s * (age_s - TIMES_S[-1]))
    power = splat(0)
    for first in range(0, NOISE_BANDS, WIDTH):
        density = exponential(_between_rows(strike.noise_db, row, fraction, first) * NEPERS_PER_DB)
        density = maximum(density - _SILENT_DENSITY, 0) * gain
        power = power + density * density * load(NOISE_WIDTHS_HZ, first)
        store(out, first, density)
    out[NOISE_BANDS] = out[NOISE_BANDS - 1]
    return math.sqrt(sum_lanes(power))


@kernel
def bands_to_envelope(bands: Floats, out: Floats) -> None:
    """Interpolate the NOISE_BANDS + 1 values of `write_noise_bands` onto the envelope grid."""
    for band in range(0, NOISE_BANDS, _BANDS_PER_VECTOR):
        low, high = (
            _repeat_bands(_load_bands(bands, band)),
            _repeat_bands(_load_bands(bands, band + 1)),
        )
        store(out, _POINTS_PER_BAND * band, low + (high - low) * load(_BAND_FRACTIONS, 0))


@inlined
def _between_rows(table: Floats, row: int, fraction: float, first: int) -> Vector:
    """Return WIDTH columns of a table, at a fraction of the way from a row to the next."""
    before = load(table[row], first)
    return before + (load(table[row + 1], first) - before) * fraction
