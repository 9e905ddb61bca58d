"""An acoustic echo canceller, which subtracts the predicted echo from the microphone's waveform.

This is a partitioned Kalman filter in the frequency domain, whose output has no delay. It keeps a
drone or a harmony from pulling the pitch of soft notes. It must not adapt while the accompanist
doubles the singer, or it would learn to cancel the singer.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...base.jit import Floats, Record, array, kernel
from ...voices.dsp import fft
from . import resampler
from .resampler import HOP, Resampler

_Complexes: TypeAlias = NDArray[np.complex64]

_FFT_SIZE = 2 * HOP
_BINS = 40  # the bins that are kept, up to 5 kHz
_PARTITIONS = 32  # the length of the room's response, in hops
_PROCESS_NOISE = 0.002  # the growth of a variance in a hop, as a fraction of its limit
_UNIFORM_VARIANCE = 0.15  # the fraction of the variance that is spread evenly over the partitions
_MAX_DRIFT = 16 * HOP  # how far two devices' sample counts may part before they are aligned again


class EchoCanceller(Record):
    """The adaptive filter and its scratch memory. All waveforms run newest first."""

    fft_real: Floats = array(np.float32, _FFT_SIZE)
    fft_imaginary: Floats = array(np.float32, _FFT_SIZE)
    samples: Floats = array(np.float32, _FFT_SIZE)  # the waveform side of each transform
    residual: Floats = array(np.float32, HOP)  # the result: the microphone less the echo
    plan: fft.Plan
    reference_spectra: _Complexes = array(np.complex64, _PARTITIONS, _BINS)  # a ring, a row a hop
    response: _Complexes = array(np.complex64, _PARTITIONS, _BINS)  # the estimated echo path
    variance: Floats = array(np.float32, _PARTITIONS, _BINS)  # the uncertainty of `response`
    spectrum: _Complexes = array(np.complex64, _BINS)  # the predicted echo, and later the error
    partition_weights: Floats = array(np.float64, _PARTITIONS)
    noise_power: Floats = array(np.float32, _BINS)  # the error's power, held at its peaks
    expected_error_power: Floats = array(np.float32, _BINS)
    log_error_ratio: float  # a running mean of ln(the error's power / the microphone's power)
    subtraction_gain: float  # how much of the predicted echo is subtracted, from 0 to 1
    reference_offset: int  # a microphone sample's number less that of its reference sample
    hop_count: int


def prepare(canceller: EchoCanceller) -> None:
    """Set up a zeroed echo canceller."""
    fft.prepare(canceller.plan, _FFT_SIZE)
    canceller.reference_offset = HOP


@kernel
def process_hop(
    canceller: EchoCanceller,
    mic: Floats,
    reference: Resampler,
    end: int,
    coupling_power: float,
    adapts: bool,
) -> None:
    """Write the newest hop of `mic`, less its echo, to `residual`.

    `mic` holds the samples before sample number `end`, newest first. `coupling_power` is the likely
    power gain of the echo path. The filter learns from this hop only if `adapts` is set.
    """
    if not 0 <= reference.sample_count - (end - canceller.reference_offset) < _MAX_DRIFT:
        canceller.reference_offset = end - reference.sample_count + HOP
    canceller.hop_count += 1
    resampler.copy_newest_first(reference, end - canceller.reference_offset, canceller.samples)
    _forward_fft(canceller, canceller.reference_spectra[canceller.hop_count % _PARTITIONS])
    _predict_echo(canceller)
    mic_energy = error_energy = 1e-18
    for age in range(HOP):
        echo = canceller.samples[age]
        canceller.residual[age] = mic[age] - canceller.subtraction_gain * echo
        canceller.samples[age], canceller.samples[HOP + age] = mic[age] - echo, 0
        mic_energy += mic[age] ** 2
        error_energy += canceller.samples[age] ** 2
    # A stale prediction, as when the microphone moves, would add echo. So it is faded out.
    log_ratio = min(max(np.log(error_energy / mic_energy), -1.0), 1.0)
    canceller.log_error_ratio += 0.03 * (log_ratio - canceller.log_error_ratio)
    is_helping = canceller.log_error_ratio < 0.02
    canceller.subtraction_gain += 0.2 * (is_helping - canceller.subtraction_gain)
    _grow_variance(canceller, coupling_power)
    if adapts:
        _adapt(canceller)


@kernel
def _predict_echo(canceller: EchoCanceller) -> None:
    """Filter the reference by the response. The first HOP of `samples` then holds the echo."""
    for k in range(_BINS):
        canceller.spectrum[k] = 0
    for partition in range(_PARTITIONS):
        reference = canceller.reference_spectra[(canceller.hop_count - partition) % _PARTITIONS]
        response = canceller.response[partition]
        for k in range(_BINS):
            canceller.spectrum[k] += response[k] * reference[k]
    _inverse_fft(canceller, canceller.spectrum)


@kernel
def _power(value: np.complex64) -> np.float32:
    """Return the squared magnitude of a complex number."""
    return value.real * value.real + value.imag * value.imag


@kernel
def _grow_variance(canceller: EchoCanceller, coupling_power: float) -> None:
    """Add one hop's process noise to the variances, whose limits sum to `coupling_power` in a bin.

    The variance grows most in partitions where the response is strong. Once the direct sound's
    delay is found at one frequency, it is therefore soon learned at all of them.
    """
    weights, total = canceller.partition_weights, 1e-60
    for partition in range(_PARTITIONS):
        power = np.float32(0)
        for k in range(_BINS):
            power += _power(canceller.response[partition, k])
        weights[partition] = float(power) ** 2
        total += weights[partition]
    for partition in range(_PARTITIONS):
        limit = np.float32(
            coupling_power
            * (
                _UNIFORM_VARIANCE / _PARTITIONS
                + (1 - _UNIFORM_VARIANCE) * weights[partition] / total
            )
        )
        for k in range(_BINS):
            canceller.variance[partition, k] = min(
                canceller.variance[partition, k] + np.float32(_PROCESS_NOISE) * limit, limit
            )


@kernel
def _adapt(canceller: EchoCanceller) -> None:
    """Apply the Kalman update to the response and its variance, from the error in `samples`."""
    error, expected = canceller.spectrum, canceller.expected_error_power
    noise, variance = canceller.noise_power, canceller.variance
    _forward_fft(canceller, error)
    for k in range(_BINS):
        noise[k] = max(0.7 * noise[k], _power(error[k]), 1e-16)
        expected[k] = 2 * noise[k]
    for partition in range(_PARTITIONS):
        reference = canceller.reference_spectra[(canceller.hop_count - partition) % _PARTITIONS]
        for k in range(_BINS):
            expected[k] += variance[partition, k] * _power(reference[k])
    for partition in range(_PARTITIONS):
        reference = canceller.reference_spectra[(canceller.hop_count - partition) % _PARTITIONS]
        for k in range(_BINS):
            step_size = variance[partition, k] / expected[k]
            canceller.response[partition, k] += reference[k].conjugate() * error[k] * step_size
            variance[partition, k] *= 1 - 0.5 * step_size * _power(reference[k])
    # A partition's impulse response must be one hop long, or the convolution would wrap round.
    # Each hop truncates one partition, in turn.
    response = canceller.response[canceller.hop_count % _PARTITIONS]
    _inverse_fft(canceller, response)
    for age in range(HOP):
        canceller.samples[age] = 0
    _forward_fft(canceller, response)


@kernel
def _forward_fft(canceller: EchoCanceller, out: _Complexes) -> None:
    """Write the spectrum of `samples` to `out`, as the conjugate of an inverse FFT."""
    real, imaginary = canceller.fft_real, canceller.fft_imaginary
    for n in range(_FFT_SIZE):
        slot = canceller.plan.permutation[n]
        real[slot], imaginary[slot] = canceller.samples[_FFT_SIZE - 1 - n], 0
    fft.inverse(canceller.plan, real, imaginary)
    for k in range(_BINS):
        out[k] = complex(real[k], -imaginary[k])


@kernel
def _inverse_fft(canceller: EchoCanceller, spectrum: _Complexes) -> None:
    """Write the waveform of a one-sided spectrum to `samples`."""
    real, imaginary = canceller.fft_real, canceller.fft_imaginary
    for n in range(_FFT_SIZE):
        real[n] = imaginary[n] = 0
    for k in range(_BINS):
        slot, scale = canceller.plan.permutation[k], (2 if k else 1) / _FFT_SIZE
        real[slot] = spectrum[k].real * scale
        imaginary[slot] = spectrum[k].imag * scale
    fft.inverse(canceller.plan, real, imaginary)
    for n in range(_FFT_SIZE):
        canceller.samples[_FFT_SIZE - 1 - n] = real[n]
