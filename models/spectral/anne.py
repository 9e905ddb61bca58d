"""The ANNe effect, after Colonel: an autoencoder of magnitude spectra, with gains on its latents.

The network works on bands: one for each FFT bin up to 1.1 kHz, and bands 1% wide above that. The
input keeps its detail within each band, so a small network is enough, at any sample rate.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel, new_record
from ...voices.dsp import stft
from ..nn import dense
from ..nn.layers import run_layers
from .model import ANNE_BANDS, ANNE_LATENTS, SpectralModel

REFERENCE_FFT_SIZE, REFERENCE_RATE_HZ = 4_096, 48_000  # the FFT that defines the bands
KNOBS = 5  # Each knob is the gain of one group of consecutive latents.
PRESETS = ("even", "rising", "falling", "custom")
# Each preset but "custom" has a row, which gives the first latent of the second to fifth knob.
PRESET_SPLITS = np.array([[13, 26, 38, 51], [2, 6, 14, 31], [33, 50, 58, 62]])
_LINEAR_BANDS = 96  # the bands that are one bin wide
_MAX_BINS = stft.MAX_SIZE // 2 + 16  # with padding to a whole cache line
_MAX_POWER_GAIN = 1e6


class EffectNetwork(Record, cache_aligned=True):
    """An ANNe model, packed for the audio thread."""

    encoder: dense.DenseNetwork
    decoder: dense.DenseNetwork
    # A knob scales each latent's distance from its value for silence. Scaling the distance from 0
    # would move the latents of silence too, and what they then decode to would drown the sound.
    silence_latents: Floats = array(np.float32, ANNE_LATENTS)


class EffectScratch(Record, cache_aligned=True):
    """The working memory in which the audio thread transforms one frame."""

    stft: stft.Stft
    band_positions: Floats = array(np.float32, _MAX_BINS)  # each bin's fractional band index
    band_powers: Floats = array(np.float32, ANNE_BANDS)
    activations: Floats = array(np.float32, dense.MAX_LAYER_WIDTH)
    layer_scratch: Floats = array(np.float32, dense.MAX_LAYER_WIDTH)
    latent_gains: Floats = array(np.float32, ANNE_LATENTS)  # set by the caller of `transform`


def _fft_size(rate_hz: float) -> int:
    """Return the power of 2 whose duration at this rate is nearest to the reference frame's."""
    return int(2 ** round(math.log2(REFERENCE_FFT_SIZE * rate_hz / REFERENCE_RATE_HZ)))


def band_positions(fft_size: int, rate_hz: float) -> Floats:
    """Return the fractional band index of each FFT bin from 0 Hz to the Nyquist frequency."""
    reference_bin_hz = REFERENCE_RATE_HZ / REFERENCE_FFT_SIZE
    linear = np.arange(fft_size // 2 + 1) * (rate_hz / fft_size) / reference_bin_hz
    logarithmic = _LINEAR_BANDS * (1 + np.log(linear.clip(_LINEAR_BANDS) / _LINEAR_BANDS))
    return np.minimum(np.minimum(linear, logarithmic), ANNE_BANDS - 1.001).astype(np.float32)


def prepare(scratch: EffectScratch, rate_hz: float) -> None:
    """Set up the STFT and the bands for a sample rate, before the audio thread starts."""
    fft_size = _fft_size(rate_hz)
    stft.prepare(scratch.stft, fft_size)
    scratch.band_positions[: fft_size // 2 + 1] = band_positions(fft_size, rate_hz)


def encode(model: SpectralModel, magnitudes: Floats) -> Floats:
    """Return the latents, from 0 to 1, of band magnitudes (..., ANNE_BANDS) whose peak is 1."""
    return 0.5 + 0.5 * np.tanh(run_layers(model.layers("encoder"), np.sqrt(magnitudes)) / 2)


def pack(model: SpectralModel) -> EffectNetwork:
    """Return a model as the record that `transform` reads. Call this on a control thread."""
    network = new_record(EffectNetwork)
    dense.pack(model.layers("encoder"), network.encoder)
    dense.pack(model.layers("decoder"), network.decoder)
    network.silence_latents[:] = encode(model, np.zeros(ANNE_BANDS))
    return network


@kernel
def _measure_bands(scratch: EffectScratch) -> None:
    """Sum the power of both channels into `scratch.band_powers`.

    The two channels share one complex transform, so their power is that of bins k and -k together.
    """
    frame = scratch.stft
    for band in range(ANNE_BANDS):
        scratch.band_powers[band] = 0
    for k in range(frame.length // 2 + 1):
        mirror, position = (frame.length - k) & (frame.length - 1), scratch.band_positions[k]
        power = frame.spectrum_real[k] ** 2 + frame.spectrum_imaginary[k] ** 2
        power += frame.spectrum_real[mirror] ** 2 + frame.spectrum_imaginary[mirror] ** 2
        scratch.band_powers[int(position)] += power * (1 - position + int(position))
        scratch.band_powers[int(position) + 1] += power * (position - int(position))


@kernel
def _compute_band_gains(network: EffectNetwork, scratch: EffectScratch) -> bool:
    """Run the autoencoder, and leave each band's power gain in `scratch.activations`.

    The gains keep the frame's total power. Return False, with no valid gains, if the input or the
    network's output is silent, huge or NaN.
    """
    activations = scratch.activations
    peak_power = input_power = output_power = 0.0
    for power in scratch.band_powers:
        peak_power, input_power = max(peak_power, power), input_power + power
    if not 1e-24 < input_power < 1e18:
        return False
    for band in range(ANNE_BANDS):
        activations[band] = math.sqrt(math.sqrt(scratch.band_powers[band] / peak_power))
    dense.forward(network.encoder, activations, scratch.layer_scratch)
    for index in range(ANNE_LATENTS):
        latent, silence = 1 / (1 + math.exp(-activations[index])), network.silence_latents[index]
        activations[index] = silence + scratch.latent_gains[index] * (latent - silence)
    dense.forward(network.decoder, activations, scratch.layer_scratch)
    for band in range(ANNE_BANDS):
        activations[band] = activations[band] ** 4
        output_power += activations[band]
    if not 1e-24 < output_power < 1e30:
        return False
    for band in range(ANNE_BANDS):
        target_power = activations[band] / output_power * input_power
        gain = target_power / (scratch.band_powers[band] + 1e-14 * input_power)
        activations[band] = min(gain, _MAX_POWER_GAIN)
    return True


@kernel
def transform(network: EffectNetwork, scratch: EffectScratch, wet: float) -> None:
    """Apply the effect to the spectrum in `scratch.stft`, in place, on the audio thread.

    The magnitudes change according to `scratch.latent_gains`, and the phases are kept. `wet` is the
    dry/wet mix, from 0 to 1.
    """
    _measure_bands(scratch)
    if not _compute_band_gains(network, scratch):
        return
    frame = scratch.stft
    for k in range(frame.length // 2 + 1):
        mirror, position = (frame.length - k) & (frame.length - 1), scratch.band_positions[k]
        below, above = scratch.activations[int(position)], scratch.activations[int(position) + 1]
        power_gain = max(below + (above - below) * (position - int(position)), 0)
        gain = 1 - wet + wet * math.sqrt(power_gain)
        frame.spectrum_real[k], frame.spectrum_imaginary[k] = (
            gain * frame.spectrum_real[k],
            gain * frame.spectrum_imaginary[k],
        )
        if mirror != k:
            frame.spectrum_real[mirror] *= gain
            frame.spectrum_imaginary[mirror] *= gain
