"""The compiled source of a spectral voice's spectra: CANNe's decoder, or a saved morph's table.

The kernels run on the decoder thread, and on the audio thread for a note's first spectrum.
Offline, they run on the threads that render.
"""

import math

import numpy as np

from ...base.jit import Floats, Ints, Record, array, kernel, new_record
from ...base.jit.simd import WIDTH, load, store
from ...base.units import NEPERS_PER_DB
from ...voices.dsp.fast_math import exponential
from ...voices.spectral import BINS, BINS_PER_HARMONIC, HARMONICS, UNIT_RMS_POWER, Spectrum
from ..instrument.latent_trajectory import DecoderInput
from ..instrument.limits import MIDI_PITCHES
from ..nn import dense
from .frames import SPECTROGRAM_S
from .model import (
    BLEND,
    BLEND_MIXES,
    BLEND_REGISTERS,
    CANNE_LATENTS,
    REGISTER_SEMITONES,
    SPECTROGRAM_FRAMES,
    SpectralModel,
)

# A peak counts as a partial if it stands this far above the valleys on both sides.
_MIN_PROMINENCE_NEPERS = 8 * NEPERS_PER_DB
_TILT_DB_PER_OCTAVE = 2.5  # for each 64 steps of velocity above 100
# Each bin's nearest harmonic lies this many octaves above the fundamental.
_BRIGHTNESS_DB_PER_OCTAVE = 3.0  # the tilt at a brightness of 1
_BIN_OCTAVES = np.log2(np.maximum(np.rint(np.arange(BINS) / BINS_PER_HARMONIC), 1)).astype("f4")


class FrameSource(Record, cache_aligned=True):
    """A packed model of kind `canne` or `blend`. The other kind's fields stay zero."""

    decoder: dense.DenseNetwork
    # The last axis of a blend's table holds the harmonics, and then the gaps below them.
    table_nepers: Floats = array(
        np.float32, BLEND_MIXES, BLEND_REGISTERS, SPECTROGRAM_FRAMES, 2 * HARMONICS
    )
    centres: Floats = array(np.float32, MIDI_PITCHES, CANNE_LATENTS)  # mean latents by pitch
    axes: Floats = array(np.float32, CANNE_LATENTS, CANNE_LATENTS)  # one row for each control
    walk: Floats = array(np.float32, CANNE_LATENTS)  # the size of the walk along each axis
    lowest_pitch: float  # the pitch of the table's first register
    is_blend: bool


class Scratch(Record, cache_aligned=True):
    """The working memory of one thread that computes spectra."""

    values: Floats = array(np.float32, dense.MAX_LAYER_WIDTH)  # activations, or a table's levels
    temporary: Floats = array(np.float32, dense.MAX_LAYER_WIDTH)


def pack(model: SpectralModel) -> FrameSource:
    """Return a model as the record that `compute_spectrum` reads. Call this on a control thread."""
    source, tensors = new_record(FrameSource), model.tensors
    if model.kind == BLEND:
        levels_db = tensors["levels_db"].reshape(source.table_nepers.shape)
        source.table_nepers[:] = levels_db * NEPERS_PER_DB
        source.lowest_pitch, source.is_blend = tensors["lowest_pitch"][0], True
    else:
        dense.pack(model.layers("decoder"), source.decoder)
        source.centres[:], source.axes[:] = tensors["centres"], tensors["axes"]
        source.walk[:] = tensors["walk"].clip(0, 2)
    return source


@kernel
def _index_and_fraction(position: float, count: int) -> tuple[int, float]:
    """Clamp a position to a table of `count` rows, and return the row below and the fraction."""
    position = min(max(position, 0.0), count - 1.0)
    index = min(int(position), count - 2)
    return index, position - index


@kernel
def _decode(source: FrameSource, note: DecoderInput, scratch: Scratch, spectrum: Spectrum) -> None:
    """Write CANNe's spectrum for the note's pitch and position, with its peak at 0 nepers."""
    key, fraction = _index_and_fraction(note.pitch, MIDI_PITCHES)
    for n in range(CANNE_LATENTS):
        latent = (1 - fraction) * source.centres[key, n] + fraction * source.centres[key + 1, n]
        for axis in range(CANNE_LATENTS):
            latent += note.position[axis] * source.axes[axis, n]
        scratch.values[n] = latent
    dense.forward(source.decoder, scratch.values, scratch.temporary)
    peak = -np.inf
    for k in range(2, BINS):
        peak = max(peak, scratch.values[k])
    for k in range(BINS):
        level = scratch.values[k] - peak
        spectrum.nepers[k], spectrum.is_tonal[k] = min(level, 0) if level > -18 else -18, False
    _mark_partials(spectrum.nepers, spectrum.is_tonal)


@kernel
def _mark_partials(nepers: Floats, tonal: Ints) -> None:
    """Mark the three bins of each prominent peak as tonal.

    A peak within one bin of a harmonic is centred on the harmonic and made symmetric, because any
    slope across the peak would detune the partial.
    """
    for k in range(4, BINS - 4):
        valley = max(min(nepers[k - 4], nepers[k - 3]), min(nepers[k + 3], nepers[k + 4]))
        is_peak = nepers[k - 1] < nepers[k] >= nepers[k + 1]
        if is_peak and nepers[k] > valley + _MIN_PROMINENCE_NEPERS:
            harmonic_bin = (k + 1) // BINS_PER_HARMONIC * BINS_PER_HARMONIC
            if k <= harmonic_bin + 1:
                nepers[harmonic_bin] = nepers[k]
                nepers[harmonic_bin - 1] = nepers[harmonic_bin + 1] = nepers[k] - math.log(2)
                k = harmonic_bin
            tonal[k - 1] = tonal[k] = tonal[k + 1] = True


@kernel
def _interpolate_table(
    source: FrameSource, note: DecoderInput, mix: float, levels: Floats, spectrum: Spectrum
) -> None:
    """Write a blend's spectrum, interpolated in mix, pitch and age. `levels` is working memory.

    Each harmonic becomes the three bins of a Hann window's main lobe, and the bins between the
    harmonics take the level of their gap.
    """
    mix_index, mix_fraction = _index_and_fraction(mix * (BLEND_MIXES - 1), BLEND_MIXES)
    register, register_fraction = _index_and_fraction(
        (note.pitch - source.lowest_pitch) / REGISTER_SEMITONES, BLEND_REGISTERS
    )
    frame, frame_fraction = _index_and_fraction(
        math.sqrt(max(note.age_s, 0.0) / SPECTROGRAM_S) * (SPECTROGRAM_FRAMES - 1),
        SPECTROGRAM_FRAMES,
    )
    for n in range(2 * HARMONICS):
        levels[n] = 0
    for corner in range(8):
        i, j, k = corner & 1, corner >> 1 & 1, corner >> 2
        weight = abs(
            (1 - i - mix_fraction) * (1 - j - register_fraction) * (1 - k - frame_fraction)
        )
        for n in range(2 * HARMONICS):
            levels[n] += (
                np.float32(weight) * source.table_nepers[mix_index + i, register + j, frame + k, n]
            )
    for k in range(BINS):
        harmonic, offset = divmod(k + 1, BINS_PER_HARMONIC)
        spectrum.is_tonal[k] = harmonic > 0 and offset < 3 and k < BINS - 1
        lobe_level = levels[harmonic - 1] - math.log(2) * (offset != 1)
        level = lobe_level if spectrum.is_tonal[k] else levels[HARMONICS + k // BINS_PER_HARMONIC]
        spectrum.nepers[k] = min(max(level, -18.0), 1.0)


@kernel
def _total_power(nepers: Floats, bin_count: int, magnitudes: Floats) -> float:
    """Return the power of the bins from 2 up to `bin_count`. `magnitudes` is working memory."""
    for k in range(0, BINS, WIDTH):
        store(magnitudes, k, exponential(load(nepers, k)))
    power = np.float32(1e-20)
    for k in range(2, bin_count):
        power += magnitudes[k] * magnitudes[k]
    return float(power)


@kernel
def compute_spectrum(
    source: FrameSource,
    note: DecoderInput,
    mix: float,
    audible_bins: int,
    scratch: Scratch,
    spectrum: Spectrum,
) -> float:
    """Write a note's spectrum, tilted by velocity and brightness, and return its linear gain.

    The first `audible_bins` bins are scaled to an RMS level of 1. A blend's gain follows the level
    in its table at this `mix`, from 0 to 1. CANNe ignores the mix, and its gain is always 1.
    """
    gain = 1.0
    if source.is_blend:
        _interpolate_table(source, note, mix, scratch.values, spectrum)
        gain = min(math.sqrt(_total_power(spectrum.nepers, BINS, scratch.temporary) / 1.5), 1.5)
    else:
        _decode(source, note, scratch, spectrum)
    tilt = _TILT_DB_PER_OCTAVE * NEPERS_PER_DB * (note.velocity - 100) / 64
    tilt += _BRIGHTNESS_DB_PER_OCTAVE * NEPERS_PER_DB * note.brightness
    for k in range(0, BINS, WIDTH):
        store(spectrum.nepers, k, load(spectrum.nepers, k) + tilt * load(_BIN_OCTAVES, k))
    audible_power = _total_power(spectrum.nepers, audible_bins, scratch.temporary)
    correction_nepers = 0.5 * math.log(UNIT_RMS_POWER / audible_power)
    for k in range(0, BINS, WIDTH):
        store(spectrum.nepers, k, load(spectrum.nepers, k) + correction_nepers)
    return gain
