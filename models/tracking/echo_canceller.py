"""Subtracting the loudspeakers' waveform from the microphone's, as far as it can be predicted.

This is a partitioned Kalman filter in the frequency domain, whose output has no delay. It keeps a
drone or a harmony from pulling the pitch of soft notes. It must not learn while the accompanist
doubles the singer, or it would learn to cancel the singer.
"""

import numpy as np

from ...base.jit import Floats, Ints, Record, array, kernel
from ...voices.dsp import fft
from . import resampler
from .resampler import HOP

_SIZE = 2 * HOP
_BINS = 40  # up to 5 kHz
_PARTS = 32  # hops of the room's response
_DRIFT = 0.002  # how fast the response may change, against its likely size, in a hop
_EVEN = 0.15  # the share of doubt that is spread over all parts
_SLACK = 16 * HOP  # how far two devices' sample counts may part before they are lined up again


class Canceller(Record):
    real: Floats = array(np.float32, _SIZE)
    imaginary: Floats = array(np.float32, _SIZE)
    samples: Floats = array(np.float32, _SIZE)  # newest first, like all here
    rest: Floats = array(np.float32, HOP)  # the result
    plan: fft.Plan
    played: Ints = array(np.complex64, _PARTS, _BINS)  # a ring of spectra
    response: Ints = array(np.complex64, _PARTS, _BINS)
    doubt: Floats = array(np.float32, _PARTS, _BINS)  # the variance of the response
    spectrum: Ints = array(np.complex64, _BINS)
    strengths: Floats = array(np.float64, _PARTS)
    noise: Floats = array(np.float32, _BINS)
    expected: Floats = array(np.float32, _BINS)
    gain: float  # the mean of rest power over heard power, in nepers
    share: float  # of the prediction that is subtracted
    behind: int  # samples from the microphone's count to the output's
    hops: int


def prepare(canceller: Record) -> None:
    fft.prepare(canceller.plan, _SIZE)
    canceller["behind"] = HOP


@kernel
def step(
    canceller: Record, heard: Floats, played: Record, end: int, power: float, learns: bool
) -> None:
    """`heard` runs back from sample `end`. `power` is the leak's likely power gain."""
    if not 0 <= played.count - (end - canceller.behind) < _SLACK:
        canceller.behind = end - played.count + HOP
    canceller.hops += 1
    resampler.copy_back(played, end - canceller.behind, canceller.samples)
    _forward(canceller, canceller.played[canceller.hops % _PARTS])
    _predict(canceller)
    before = after = 1e-18
    for age in range(HOP):
        echo = canceller.samples[age]
        canceller.rest[age] = heard[age] - canceller.share * echo
        canceller.samples[age], canceller.samples[HOP + age] = heard[age] - echo, 0
        before, after = before + heard[age] ** 2, after + canceller.samples[age] ** 2
    # A prediction that has gone stale, as when the microphone moves, would add to the leak.
    canceller.gain += 0.03 * (min(max(np.log(after / before), -1.0), 1.0) - canceller.gain)
    canceller.share += 0.2 * ((canceller.gain < 0.02) - canceller.share)
    _forget(canceller, power)
    if learns:
        _learn(canceller)


@kernel
def _predict(canceller: Record) -> None:
    for k in range(_BINS):
        canceller.spectrum[k] = 0
    for part in range(_PARTS):
        played, response = (
            canceller.played[(canceller.hops - part) % _PARTS],
            canceller.response[part],
        )
        for k in range(_BINS):
            canceller.spectrum[k] += response[k] * played[k]
    _back(canceller, canceller.spectrum)


@kernel
def _power(value: np.complex64) -> np.float32:
    return value.real * value.real + value.imag * value.imag


@kernel
def _forget(canceller: Record, variance: float) -> None:
    """Doubt grows most where the response is strong, so that the direct sound's delay, once found
    at one frequency, is soon learned at all."""
    total = 1e-60
    for part in range(_PARTS):
        power = np.float32(0)
        for k in range(_BINS):
            power += _power(canceller.response[part, k])
        canceller.strengths[part] = float(power) ** 2
        total += canceller.strengths[part]
    for part in range(_PARTS):
        most = np.float32(
            variance * (_EVEN / _PARTS + (1 - _EVEN) * canceller.strengths[part] / total)
        )
        for k in range(_BINS):
            canceller.doubt[part, k] = min(
                canceller.doubt[part, k] + np.float32(_DRIFT) * most, most
            )


@kernel
def _learn(canceller: Record) -> None:
    error, expected, doubt = canceller.spectrum, canceller.expected, canceller.doubt
    _forward(canceller, error)
    for k in range(_BINS):
        canceller.noise[k] = max(0.7 * canceller.noise[k], _power(error[k]), 1e-16)
        expected[k] = 2 * canceller.noise[k]
    for part in range(_PARTS):
        played = canceller.played[(canceller.hops - part) % _PARTS]
        for k in range(_BINS):
            expected[k] += doubt[part, k] * _power(played[k])
    for part in range(_PARTS):
        played = canceller.played[(canceller.hops - part) % _PARTS]
        for k in range(_BINS):
            share = doubt[part, k] / expected[k]
            canceller.response[part, k] += played[k].conjugate() * error[k] * share
            doubt[part, k] *= 1 - 0.5 * share * _power(played[k])
    # Each part is a hop long, and whatever spills past that would wrap round. One is cut a hop.
    response = canceller.response[canceller.hops % _PARTS]
    _back(canceller, response)
    for age in range(HOP):
        canceller.samples[age] = 0
    _forward(canceller, response)


@kernel
def _forward(canceller: Record, out: np.ndarray) -> None:
    for n in range(_SIZE):
        slot = canceller.plan.permutation[n]
        canceller.real[slot], canceller.imaginary[slot] = canceller.samples[_SIZE - 1 - n], 0
    fft.inverse(canceller.plan, canceller.real, canceller.imaginary)
    for k in range(_BINS):
        out[k] = complex(canceller.real[k], -canceller.imaginary[k])


@kernel
def _back(canceller: Record, spectrum: np.ndarray) -> None:
    for n in range(_SIZE):
        canceller.real[n] = canceller.imaginary[n] = 0
    for k in range(_BINS):
        slot, scale = canceller.plan.permutation[k], (2 if k else 1) / _SIZE
        canceller.real[slot] = spectrum[k].real * scale
        canceller.imaginary[slot] = spectrum[k].imag * scale
    fft.inverse(canceller.plan, canceller.real, canceller.imaginary)
    for n in range(_SIZE):
        canceller.samples[_SIZE - 1 - n] = canceller.real[n]
