"""The decaying kind's decoding job: decode a strike, morph it, and tilt it.

It runs on the decoder thread, or on any render thread offline. A note's first job runs on the
audio thread.
"""

import math

import numpy as np

from ....base.jit import Floats, Record, array, inlined, kernel, record_at
from ....base.jit.simd import WIDTH, Vector, load, maximum, minimum, splat, store, sum_lanes
from ....base.units import NEPERS_PER_DB, gain_to_db, midi_to_hz
from ....models.decaying import decoder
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
from ....models.instrument.latent_trajectory import TILT_PER_DYNAMIC_DB, velocity_to_dynamic_db
from ....models.instrument.limits import LATENT_AXES
from ....voices.dsp.fast_math import exponential
from ....voices.envelope_grid import TOP_HZ
from .decaying_levels import NOISE_WIDTHS_HZ

# A strike's level and centroid are those of its first half second, which has so many times.
_EARLY_TIMES = 8
_EARLY_WEIGHTS_S = np.gradient(TIMES_S)[:_EARLY_TIMES].astype(np.float32)
_NOISE_OCTAVES = np.log2(NOISE_BANDS_HZ.clip(1)).astype(np.float32)
# From a `brightness` of -1 to 1, the centroid rises by this ratio, if a tilt in range can do that.
_BRIGHTNESS_RATIO = 1.6
_AXIS_RATIO, _AXIS_SPAN = 1.4, 1.7  # The same holds between these deviations on the first axis.
_MIN_TILT_DB, _MAX_TILT_DB, _MAX_NOISE_TILT_DB = 1.0, 12.0, 3.0  # in decibels an octave
_TILT_OCTAVES = 2.5  # Brightness tilts the spectrum this far to each side of its centre.
_TILT_SEARCH_STEPS = 7
_SILENT_POWER = 1.1 * 10 ** (SILENT_DB / 10)
_NEARLY_SILENT_DB = 20.0  # A gain has less effect within this distance of SILENT_DB.
_ABSENT_FADE_DB = 40.0  # A partial that one model lacks falls this much for a tenth of the weight.


class Request(Record):
    """All that decides a strike."""

    position: Floats = array(np.float32, LATENT_AXES)  # without `first_axis`
    first_axis: float  # what `latent_1` and slide add to the position
    decoder: int  # an address
    morph_decoder: int  # an address, or 0 if the note does not morph
    morph: float  # the weight of the second model in the partials; 0 if there is none
    noise_morph: float  # and in the noise
    brightness: float
    pitch: float
    velocity: float


class Job(Record, cache_aligned=True):
    """One decoding of one voice."""

    request: Request
    strike: Strike  # the result


class Scratch(Record, cache_aligned=True):
    """One thread's working memory."""

    decoding: decoder.Scratch
    morph_strike: Strike
    position: Floats = array(np.float32, LATENT_AXES)
    centroids: Floats = array(np.float64, _EARLY_TIMES)
    noise_gains_db: Floats = array(np.float32, NOISE_BANDS)
    # These have a value for each partial.
    energies: Floats = array(np.float32, MAX_PARTIALS)
    octaves: Floats = array(np.float32, MAX_PARTIALS)  # above the key's pitch
    gains_db: Floats = array(np.float32, MAX_PARTIALS)


_decoder_at = record_at(decoder.Decoder)


@kernel
def decode(request: Request, scratch: Scratch, out: Strike) -> None:
    """Write the strike that a request asks for.

    Neither the morph, a tilt nor the first axis changes its loudness. Up on that axis is brighter,
    whatever the model learned: the strike is compared with the one at rest, and tilted to suit.
    """
    for axis in range(LATENT_AXES):
        scratch.position[axis] = request.position[axis]
    energy, force_tilt_db = _decode_models(request, scratch, out)
    axis_ratio = _AXIS_RATIO
    if request.first_axis:
        centroids, least_rise = scratch.centroids, math.inf
        for time in range(_EARLY_TIMES):
            centroids[time] = _centroid(out, time)
        scratch.position[0] += request.first_axis
        _decode_models(request, scratch, out)
        for time in range(_EARLY_TIMES):
            rise = math.log(_centroid(out, time) / centroids[time]) / request.first_axis
            least_rise = min(least_rise, rise)
        axis_ratio /= math.exp(2 * _AXIS_SPAN * least_rise)
    _tilt(out, request, axis_ratio, force_tilt_db, energy, scratch)


@kernel
def _decode_models(request: Request, scratch: Scratch, out: Strike) -> tuple[float, float]:
    """Decode, morph and measure the strike at `scratch.position`.

    Return the energy that it should have, and the tilt for a force beyond the recorded range.
    """
    f0_hz, energy, force_tilt_db = midi_to_hz(request.pitch), 1.0, 0.0
    for index in range(2 if request.morph_decoder else 1):
        model = _decoder_at(request.morph_decoder if index else request.decoder)
        strike = scratch.morph_strike if index else out
        weight = request.morph if index else 1 - request.morph
        asked_db = velocity_to_dynamic_db(model.softest_db, model.loudest_db, request.velocity)
        dynamic_db = min(max(asked_db, model.softest_db), model.loudest_db)
        decoder.decode(model, request.pitch, dynamic_db, scratch.position, scratch.decoding, strike)
        force_tilt_db += weight * TILT_PER_DYNAMIC_DB * (asked_db - dynamic_db)
        energy *= _measure(strike, f0_hz, scratch.energies) ** weight
    if request.morph_decoder:
        _morph(out, scratch.morph_strike, request.morph, request.noise_morph)
        _measure(out, f0_hz, scratch.energies)
    return energy, force_tilt_db


@inlined
def _centroid(strike: Strike, time: int) -> float:
    """Return a strike's mean ratio at one of its times, weighted by power."""
    total = moment = splat(0)
    for first in range(0, strike.count, WIDTH):
        amplitude = exponential(load(strike.levels_db[time], first) * NEPERS_PER_DB)
        power = maximum(amplitude * amplitude - _SILENT_POWER, 0)
        total, moment = total + power, moment + power * load(strike.ratios, first)
    return (sum_lanes(moment) + _SILENT_POWER) / (sum_lanes(total) + _SILENT_POWER)


@kernel
def _measure(strike: Strike, f0_hz: float, energies: Floats) -> float:
    """Write each audible partial's energy in the first half second, and return their sum."""
    total = splat(0)
    for first in range(0, strike.count, WIDTH):
        is_audible = minimum(maximum(TOP_HZ - load(strike.ratios, first) * f0_hz, 0), 1)
        energy = _early_energy(strike.levels_db, first) * is_audible
        store(energies, first, energy)
        total = total + energy
    return sum_lanes(total) + 1e-12


@kernel
def _morph(strike: Strike, other: Strike, weight: float, noise_weight: float) -> None:
    """Move a strike towards another, in decibels. This may change the other one too."""
    strike.count = max(strike.count, other.count)
    for partial in range(strike.count):
        _fill_in(strike, other, partial, 1 - weight)
        _fill_in(other, strike, partial, weight)
    for time in range(TIMES):
        _mix(strike.levels_db[time], other.levels_db[time], weight)
        _mix(strike.noise_db[time], other.noise_db[time], noise_weight)
    _mix(strike.ratios, other.ratios, weight)
    _mix(strike.tails_db_per_s, other.tails_db_per_s, weight)
    _mix(strike.damper_db_per_s, other.damper_db_per_s, weight)
    _mix(strike.beat_depths, other.beat_depths, weight)
    _mix(strike.beat_hz, other.beat_hz, weight)
    _mix(strike.cents, other.cents, weight)
    strike.rise_s += (other.rise_s - strike.rise_s) * weight
    tail_gap = other.noise_tail_db_per_s - strike.noise_tail_db_per_s
    strike.noise_tail_db_per_s += tail_gap * noise_weight


@kernel
def _fill_in(strike: Strike, other: Strike, partial: int, weight: float) -> None:
    """If a strike of this weight lacks a partial, give it a fainter copy of the other's.

    The mix then fades that partial at its own frequency. Silence would take it away too soon.
    """
    for time in range(TIMES):
        if strike.levels_db[time, partial] > SILENT_DB:
            return
    fade_db = _ABSENT_FADE_DB * math.log10(max(1 - weight, 1e-6)) / max(weight, 1e-6)
    for time in range(TIMES):
        strike.levels_db[time, partial] = other.levels_db[time, partial] + fade_db
    strike.ratios[partial] = other.ratios[partial]
    strike.tails_db_per_s[partial] = other.tails_db_per_s[partial]
    strike.damper_db_per_s[partial] = other.damper_db_per_s[partial]
    if partial < BEATING_PARTIALS:
        strike.beat_depths[partial] = other.beat_depths[partial]
        strike.beat_hz[partial] = other.beat_hz[partial]


@kernel
def _mix(values: Floats, others: Floats, weight: float) -> None:
    """Move values towards others, in place. A weight of 1 reaches them."""
    for index in range(len(values)):
        values[index] += (others[index] - values[index]) * np.float32(weight)


@kernel
def _tilt(
    strike: Strike,
    request: Request,
    axis_ratio: float,
    force_tilt_db: float,
    energy: float,
    scratch: Scratch,
) -> None:
    """Tilt a measured strike for force and brightness. `energy` is that of its partials at rest."""
    energies, octaves, gains_db = scratch.energies, scratch.octaves, scratch.gains_db
    end, total, moment = strike.count + -strike.count % WIDTH, 1e-12, 0.0
    for partial in range(end):
        octaves[partial] = math.log2(max(strike.ratios[partial], np.float32(0.01)))
        total, moment = total + energies[partial], moment + energies[partial] * octaves[partial]
    centre, tilt_db = moment / total, 0.0
    for amount, ratio in (
        (request.brightness, _BRIGHTNESS_RATIO),
        (request.first_axis / _AXIS_SPAN, axis_ratio),
    ):
        if amount:
            tilt_db += amount * _least_tilt_db(strike, centre, ratio, scratch)
    tilt_db, tilted = min(max(tilt_db, -_MAX_TILT_DB), _MAX_TILT_DB), splat(0)
    for first in range(0, end, WIDTH):
        gain_db = _gain_db(load(octaves, first), centre, tilt_db, force_tilt_db)
        gain = exponential(gain_db * NEPERS_PER_DB)
        tilted = tilted + load(energies, first) * gain * gain
        store(gains_db, first, gain_db)
    level_db = gain_to_db(energy / (sum_lanes(tilted) + 1e-12)) / 2
    tilt_db = min(max(tilt_db, -_MAX_NOISE_TILT_DB), _MAX_NOISE_TILT_DB)
    f0_octaves, noise, tilted = math.log2(midi_to_hz(request.pitch)), splat(0), splat(0)
    for first in range(0, NOISE_BANDS, WIDTH):
        gain_db = _gain_db(load(_NOISE_OCTAVES, first) - f0_octaves, centre, tilt_db, force_tilt_db)
        gain = exponential(gain_db * NEPERS_PER_DB)
        band_energies = _early_energy(strike.noise_db, first) * load(NOISE_WIDTHS_HZ, first)
        noise, tilted = noise + band_energies, tilted + band_energies * gain * gain
        store(scratch.noise_gains_db, first, gain_db)
    # The thump of a piano's top key is louder than its partials, so the noise counts too.
    both_db = gain_to_db((energy + sum_lanes(noise)) / (energy + sum_lanes(tilted))) / 2
    for first in range(0, end, WIDTH):
        _amplify(strike.levels_db, first, load(gains_db, first) + (level_db + both_db))
    for first in range(0, NOISE_BANDS, WIDTH):
        _amplify(strike.noise_db, first, load(scratch.noise_gains_db, first) + both_db)


@inlined
def _early_energy(levels_db: Floats, first: int) -> Vector:
    """Return the energy in the first half second of WIDTH columns of levels."""
    energy = splat(0)
    for time in range(_EARLY_TIMES):
        amplitude = exponential(load(levels_db[time], first) * NEPERS_PER_DB)
        energy = energy + amplitude * amplitude * _EARLY_WEIGHTS_S[time]
    return energy


@inlined
def _gain_db(octaves: Vector, centre: float, tilt_db: float, force_tilt_db: float) -> Vector:
    """Return the gains of both tilts, which turn about the spectrum's centre."""
    limited = minimum(maximum(octaves - centre, -_TILT_OCTAVES), _TILT_OCTAVES)
    return limited * tilt_db + (maximum(octaves, 0) - centre) * force_tilt_db


@kernel
def _least_tilt_db(strike: Strike, centre: float, ratio: float, scratch: Scratch) -> float:
    """Return the tilt that, taken up and taken down, gives centroids in this ratio.

    A bar that is nearly a sine needs far more than a string does.
    """
    low_db, high_db = _MIN_TILT_DB, _MAX_TILT_DB
    for _ in range(_TILT_SEARCH_STEPS):
        tilt_db = (low_db + high_db) / 2
        bright = bright_moment = dark = dark_moment = splat(0)
        for first in range(0, strike.count, WIDTH):
            gain_db = _gain_db(load(scratch.octaves, first), centre, tilt_db, 0.0)
            gain, energy = exponential(gain_db * NEPERS_PER_DB), load(scratch.energies, first)
            raised, lowered = energy * gain * gain, energy / (gain * gain)
            ratios = load(strike.ratios, first)
            bright, bright_moment = bright + raised, bright_moment + raised * ratios
            dark, dark_moment = dark + lowered, dark_moment + lowered * ratios
        bright_centroid = sum_lanes(bright_moment) / sum_lanes(bright)
        if bright_centroid > ratio * sum_lanes(dark_moment) / sum_lanes(dark):
            high_db = tilt_db
        else:
            low_db = tilt_db
    return high_db


@inlined
def _amplify(levels_db: Floats, first: int, gains_db: Vector) -> None:
    """Add gains to WIDTH columns of levels, at every time. What is silent stays silent."""
    for time in range(TIMES):
        level_db = load(levels_db[time], first)
        effect = minimum(maximum((level_db - SILENT_DB) * (1 / _NEARLY_SILENT_DB), 0), 1)
        store(levels_db[time], first, level_db + gains_db * effect)
