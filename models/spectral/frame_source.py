"""Where a spectral voice's frames come from, compiled: CANNe's decoder, or a blend's table."""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel, new_record
from ...base.jit.simd import WIDTH, load, store
from ...voices.dsp.fast_math import exponential
from ...voices.spectral import BINS, BINS_PER_HARMONIC, HARMONICS, UNIT_RMS_POWER
from ..instrument.model import MIDI_PITCHES
from ..nn import dense
from .frames import PICTURE_S
from .model import BLEND, CANNE_LATENTS, FRAMES, MIXES, REGISTER_SEMITONES, REGISTERS, SpectralModel

_NEPERS = math.log(10) / 20
_PROMINENCE = 8 * _NEPERS  # over the valleys beside it, for a peak to be a partial
_TILT_DB = 2.5  # an octave, for each 64 of velocity
_OCTAVES = np.log2(np.maximum(np.rint(np.arange(BINS) / BINS_PER_HARMONIC), 1)).astype(np.float32)


class FrameSource(Record, cache_aligned=True):
    decoder: dense.DenseNetwork
    table: Floats = array(np.float32, MIXES, REGISTERS, FRAMES, 2 * HARMONICS)
    centres: Floats = array(np.float32, MIDI_PITCHES, CANNE_LATENTS)
    axes: Floats = array(np.float32, CANNE_LATENTS, CANNE_LATENTS)
    walk: Floats = array(np.float32, CANNE_LATENTS)
    lowest_pitch: float
    is_table: int


class Scratch(Record, cache_aligned=True):
    values: Floats = array(np.float32, dense.MAX_LAYER_WIDTH)
    spare: Floats = array(np.float32, dense.MAX_LAYER_WIDTH)


def pack(model: SpectralModel) -> Record:
    source, tensors = new_record(FrameSource), model.tensors
    if model.kind == BLEND:
        source["table"][:] = tensors["levels_db"].reshape(source["table"].shape) * _NEPERS
        source["lowest_pitch"], source["is_table"] = tensors["lowest_pitch"][0], True
    else:
        dense.pack(model.layers("decoder"), source["decoder"])
        source["centres"][:], source["axes"][:] = tensors["centres"], tensors["axes"]
        source["walk"][:] = tensors["walk"].clip(0, 2)
    return source


@kernel
def _between(place: float, count: int) -> tuple[int, float]:
    place = min(max(place, 0.0), count - 1.0)
    return min(int(place), count - 2), place - min(int(place), count - 2)


@kernel
def _decode(source: Record, moment: Record, scratch: Record, spectrum: Record) -> None:
    key, share = _between(moment.pitch, MIDI_PITCHES)
    for n in range(CANNE_LATENTS):
        value = (1 - share) * source.centres[key, n] + share * source.centres[key + 1, n]
        for axis in range(CANNE_LATENTS):
            value += moment.position[axis] * source.axes[axis, n]
        scratch.values[n] = value
    dense.forward(source.decoder, scratch.values, scratch.spare)
    peak = -np.inf
    for k in range(2, BINS):
        peak = max(peak, scratch.values[k])
    for k in range(BINS):
        value = scratch.values[k] - peak
        spectrum.nepers[k], spectrum.tonal[k] = min(value, 0) if value > -18 else -18, False
    _find_partials(spectrum.nepers, spectrum.tonal)


@kernel
def _find_partials(nepers: Floats, tonal: Floats) -> None:
    """A peak on a harmonic is made even, since any slope across it would detune it."""
    for k in range(4, BINS - 4):
        valley = max(min(nepers[k - 4], nepers[k - 3]), min(nepers[k + 3], nepers[k + 4]))
        if nepers[k - 1] < nepers[k] >= nepers[k + 1] and nepers[k] > valley + _PROMINENCE:
            near = (k + 1) // BINS_PER_HARMONIC * BINS_PER_HARMONIC
            if k <= near + 1:
                nepers[near] = nepers[k]
                nepers[near - 1] = nepers[near + 1] = nepers[k] - math.log(2)
                k = near
            tonal[k - 1] = tonal[k] = tonal[k + 1] = True


@kernel
def _look_up(source: Record, moment: Record, mix: float, levels: Floats, spectrum: Record) -> None:
    a, a_share = _between(mix * (MIXES - 1), MIXES)
    b, b_share = _between((moment.pitch - source.lowest_pitch) / REGISTER_SEMITONES, REGISTERS)
    c, c_share = _between(math.sqrt(max(moment.age_s, 0.0) / PICTURE_S) * (FRAMES - 1), FRAMES)
    for n in range(2 * HARMONICS):
        levels[n] = 0
    for corner in range(8):
        i, j, k = corner & 1, corner >> 1 & 1, corner >> 2
        weight = abs((1 - i - a_share) * (1 - j - b_share) * (1 - k - c_share))
        for n in range(2 * HARMONICS):
            levels[n] += np.float32(weight) * source.table[a + i, b + j, c + k, n]
    for k in range(BINS):
        number, offset = divmod(k + 1, BINS_PER_HARMONIC)
        spectrum.tonal[k] = number > 0 and offset < 3 and k < BINS - 1
        own = levels[number - 1] - math.log(2) * (offset != 1)
        level = own if spectrum.tonal[k] else levels[HARMONICS + k // BINS_PER_HARMONIC]
        spectrum.nepers[k] = min(max(level, -18.0), 1.0)


@kernel
def _power(nepers: Floats, count: int, spare: Floats) -> float:
    for k in range(0, BINS, WIDTH):
        store(spare, k, exponential(load(nepers, k)))
    power = np.float32(1e-20)
    for k in range(2, count):
        power += spare[k] * spare[k]
    return float(power)


@kernel
def compute_spectrum(
    source: Record, moment: Record, mix: float, heard: int, scratch: Record, spectrum: Record
) -> float:
    """Fill in a spectrum whose `heard` bins have an RMS level of 1, and return the note's gain."""
    gain = 1.0
    if source.is_table:
        _look_up(source, moment, mix, scratch.values, spectrum)
        gain = min(math.sqrt(_power(spectrum.nepers, BINS, scratch.spare) / 1.5), 1.5)
    else:
        _decode(source, moment, scratch, spectrum)
    slope = _TILT_DB * _NEPERS * (moment.velocity - 100) / 64
    for k in range(0, BINS, WIDTH):
        store(spectrum.nepers, k, load(spectrum.nepers, k) + slope * load(_OCTAVES, k))
    change = 0.5 * math.log(UNIT_RMS_POWER / _power(spectrum.nepers, heard, scratch.spare))
    for k in range(0, BINS, WIDTH):
        store(spectrum.nepers, k, load(spectrum.nepers, k) + change)
    return gain
