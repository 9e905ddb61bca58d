"""The compiled decoder, which turns a pitch, a dynamic and a position into a strike."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ...base.jit import Floats, Record, Records, array, inlined, kernel, new_record
from ...base.jit.simd import WIDTH, load, maximum, minimum, splat, store, sum_lanes
from ...base.units import NEPERS_PER_DB, midi_to_hz
from ...voices.dsp.fast_math import exponential, sine
from ...voices.envelope_grid import TOP_HZ
from ..instrument.limits import MIDI_PITCHES
from ..nn import dense
from . import network
from .network import AXES, CENTS_OUTPUT, CONDITIONS, FIRST_NOISE_OUTPUT, OUTPUTS_PER_TIME
from .strike import (
    BEATING_PARTIALS,
    MAX_PARTIALS,
    NOISE_BANDS,
    NOISE_BANDS_HZ,
    SILENT_DB,
    TIMES,
    TIMES_S,
    Strike,
)

if TYPE_CHECKING:
    from .model import DecayingModel

MAX_CENTS = 100.0  # the limit of the glide, either way
_MAX_DEVIATIONS = 8.0  # the limit of a position on each axis
_MAX_LEVEL_DB = 26.0  # Before a strike is normalised, no level is above what `exponential` reaches.
_LOUDNESS_S = 0.05  # A strike's loudness is its greatest mean power over this time.
# A note above the highest key dies this much faster for each octave, as a shorter string does.
_EXTRA_DECAY_DB_PER_S = 12.0
_NOISE_WIDTHS_HZ = np.gradient(NOISE_BANDS_HZ).astype(np.float32)
# Row n averages the powers at all times over a window that starts at time n.
_WINDOW_WEIGHTS = np.array(
    [
        [
            np.interp(start_s + np.linspace(0, _LOUDNESS_S, 51), TIMES_S, unit).mean()
            for unit in np.eye(TIMES)
        ]
        for start_s in TIMES_S
    ],
    np.float32,
)


class Decoder(Record, cache_aligned=True):
    """One articulation of a `DecayingModel`."""

    layers: dense.DenseNetwork
    partial_weights: Floats = array(np.float32, *network.PARTIAL_WEIGHTS.shape)
    noise_weights: Floats = array(np.float32, *network.NOISE_WEIGHTS.shape)
    noise_widths_hz: Floats = array(np.float32, NOISE_BANDS)
    keys: Records[Strike] = array(Strike, MIDI_PITCHES)
    first_key: int
    key_count: int
    lowest_pitch: float
    highest_pitch: float
    softest_db: float
    loudest_db: float


class Scratch(Record, cache_aligned=True):
    """The working memory of `decode`. Each thread needs its own."""

    values: Floats = array(np.float32, dense.MAX_LAYER_WIDTH)
    layer: Floats = array(np.float32, dense.MAX_LAYER_WIDTH)
    is_audible: Floats = array(np.float32, MAX_PARTIALS)  # 1 or 0
    powers: Floats = array(np.float32, TIMES)


def pack(model: "DecayingModel") -> Decoder:
    """Return a model's first articulation as a new record."""
    decoder = new_record(Decoder)
    dense.pack(model.layers, decoder.layers)
    decoder.partial_weights[:] = network.PARTIAL_WEIGHTS
    decoder.noise_weights[:] = network.NOISE_WEIGHTS
    decoder.noise_widths_hz[:] = _NOISE_WIDTHS_HZ
    np.asarray(decoder.keys)[: len(model.keys)] = model.keys
    decoder.first_key, decoder.key_count = model.first_key, len(model.keys)
    decoder.lowest_pitch, decoder.highest_pitch = model.pitch_range
    decoder.softest_db, decoder.loudest_db = model.dynamic_range_db
    return decoder


@kernel
def decode(
    decoder: Decoder,
    pitch: float,
    dynamic_db: float,
    position: Floats,
    scratch: Scratch,
    out: Strike,
) -> None:
    """Write the strike for any pitch from 0 to 127 into `out`. Any thread may call this.

    The dynamic is held within the recorded range. A pitch beyond the keys transposes the nearest.
    """
    lowest, highest = decoder.lowest_pitch, decoder.highest_pitch
    values = scratch.values
    values[0] = network.pitch_input(_clamp(pitch, lowest, highest), lowest, highest)
    values[1] = network.dynamic_input(_clamp(dynamic_db, decoder.softest_db, decoder.loudest_db))
    for axis in range(AXES):
        values[CONDITIONS + axis] = _clamp(position[axis], -_MAX_DEVIATIONS, _MAX_DEVIATIONS)
    dense.forward(decoder.layers, values, scratch.layer)

    offset, last = pitch - decoder.first_key, decoder.key_count - 1.0
    key = decoder.keys[int(_clamp(offset, 0.0, last) + 0.5)]
    extra_db_per_s = -_EXTRA_DECAY_DB_PER_S * _clamp(offset - last, 0.0, 127.0) / 12
    _copy_constants(key, extra_db_per_s, out)
    for time in range(TIMES):
        knots = values[time * OUTPUTS_PER_TIME : (time + 1) * OUTPUTS_PER_TIME]
        extra_db = extra_db_per_s * TIMES_S[time]
        noise_knots = knots[FIRST_NOISE_OUTPUT:]
        _add(key.levels_db[time], knots, decoder.partial_weights, extra_db, out.levels_db[time])
        _add(key.noise_db[time], noise_knots, decoder.noise_weights, extra_db, out.noise_db[time])
        out.cents[time] = _clamp(key.cents[time] + knots[CENTS_OUTPUT], -MAX_CENTS, MAX_CENTS)

    gain_db = -_loudness_db(decoder, out, midi_to_hz(pitch), scratch)
    for time in range(TIMES):
        _amplify(out.levels_db[time], gain_db)
        _amplify(out.noise_db[time], gain_db)
        for partial in range(out.count, MAX_PARTIALS):
            out.levels_db[time, partial] = SILENT_DB


@inlined
def _clamp(value: float, lowest: float, highest: float) -> float:
    """Return the nearest value within the limits. NaN gives the lower one."""
    return min(value, highest) if value > lowest else lowest


@inlined
def _copy_constants(key: Strike, extra_db_per_s: float, out: Strike) -> None:
    """Copy the fields that the network does not change."""
    for start in range(0, MAX_PARTIALS, WIDTH):
        store(out.ratios, start, load(key.ratios, start))
        store(out.tails_db_per_s, start, load(key.tails_db_per_s, start) + extra_db_per_s)
        store(out.damper_db_per_s, start, load(key.damper_db_per_s, start))
    for start in range(0, BEATING_PARTIALS, WIDTH):
        store(out.beat_depths, start, load(key.beat_depths, start))
        store(out.beat_hz, start, load(key.beat_hz, start))
    out.noise_tail_db_per_s = key.noise_tail_db_per_s + extra_db_per_s
    out.rise_s, out.count = key.rise_s, key.count


@inlined
def _add(detail_db: Floats, knots_db: Floats, weights: Floats, more_db: float, out: Floats) -> None:
    """Write the sum of a key's detail, the outline between its knots, and a constant."""
    for start in range(0, len(out), WIDTH):
        total = load(detail_db, start) + more_db
        for knot in range(len(weights)):
            total = total + load(weights[knot], start) * knots_db[knot]
        store(out, start, minimum(maximum(total, 2 * SILENT_DB), _MAX_LEVEL_DB))


@inlined
def _loudness_db(decoder: Decoder, strike: Strike, f0_hz: float, scratch: Scratch) -> float:
    """Return the level of the strike's loudest _LOUDNESS_S, without its ultrasonic partials."""
    for partial in range(MAX_PARTIALS):
        is_audible = partial < strike.count and strike.ratios[partial] * f0_hz < TOP_HZ
        scratch.is_audible[partial] = is_audible
    for time in range(TIMES):
        power = _weighted_power(strike.levels_db[time], scratch.is_audible, strike.count)
        power += _weighted_power(strike.noise_db[time], decoder.noise_widths_hz, NOISE_BANDS)
        scratch.powers[time] = power + _beat_power(strike, time, scratch.is_audible)
    loudest = 1e-12
    for start in range(TIMES):
        mean = 0.0
        for time in range(start, TIMES):
            mean += _WINDOW_WEIGHTS[start, time] * scratch.powers[time]
        loudest = max(loudest, mean)
    return 10 * math.log10(loudest)


@inlined
def _weighted_power(levels_db: Floats, weights: Floats, count: int) -> float:
    """Return the weighted sum of the powers, over the whole vectors that hold the first `count`."""
    total = splat(0)
    for start in range(0, count, WIDTH):
        power = exponential(load(levels_db, start) * (2 * NEPERS_PER_DB))
        total = total + power * load(weights, start)
    return sum_lanes(total)


@inlined
def _beat_power(strike: Strike, time: int, is_audible: Floats) -> float:
    """Return the power that the beats add at one of the times, or take away."""
    total = splat(0)
    for start in range(0, BEATING_PARTIALS, WIDTH):
        depth = load(strike.beat_depths, start) * load(is_audible, start)
        cosine = sine(load(strike.beat_hz, start) * TIMES_S[time] + 0.25)
        power = exponential(load(strike.levels_db[time], start) * (2 * NEPERS_PER_DB))
        total = total + power * cosine * 2 * depth / (1 + depth * depth)
    return sum_lanes(total)


@inlined
def _amplify(levels_db: Floats, gain_db: float) -> None:
    """Add a gain to the levels, and keep them from falling below SILENT_DB."""
    for start in range(0, len(levels_db), WIDTH):
        store(levels_db, start, maximum(load(levels_db, start) + gain_db, SILENT_DB))
