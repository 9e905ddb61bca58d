"""A voice made of magnitude spectra.

Its frames are SIZE samples of a stream in which the note's period is always PERIOD samples. The
stream is read at whatever speed gives the pitch, so a bend acts at once and needs no new frame.
"""

import numpy as np

from ..base.jit import Floats, Ints, Record, array, kernel, scalar
from ..base.jit.simd import WIDTH, lane_indexes, load, store
from ..base.units import TICK
from . import envelope_grid
from .dsp import rtpghi, stft
from .dsp.fast_math import exponential, sine

FRAME_SIZE, BINS_PER_HARMONIC, HARMONICS = 2_048, 8, 96  # a harmonic lies on every SPACING-th bin
BINS, PERIOD = BINS_PER_HARMONIC * HARMONICS, FRAME_SIZE // BINS_PER_HARMONIC
_HOP = FRAME_SIZE // stft.OVERLAP
_TAPS, _FRACTIONS = 8, 512
_OFFSETS = np.arange(_TAPS) - 3 - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
_SINC = np.sinc(_OFFSETS) * np.i0(5 * np.sqrt(1 - (_OFFSETS / 4) ** 2))
_SINC = (_SINC / _SINC.sum(axis=1, keepdims=True)).astype(np.float32)
_CENTRING = (np.arange(BINS) % 2 / 2).astype(np.float32)
_INCOHERENCE = 2.0  # frames of random phase overlap to half the amplitude

# Its magnitudes have a sum of squares of POWER for an RMS level of 1.
UNIT_RMS_POWER = 0.75


class Spectrum(Record, cache_aligned=True):
    nepers: Floats = array(np.float32, BINS)
    tonal: Ints = array(np.uint8, BINS)


class SpectralVoice(Record, cache_aligned=True):
    spectrum: Spectrum
    stream: Floats = array(np.float32, _TAPS + FRAME_SIZE)  # finished up to _TAPS + _HOP
    phases: rtpghi.State = scalar(rtpghi.state_type(BINS))
    place: float
    f0_hz: float
    level: float
    noise_gain: float


class Scratch(Record, cache_aligned=True):
    stft: stft.Stft
    phases: rtpghi.Scratch


@kernel
def _ceiling_hz(rate_hz: float) -> float:
    """With room for a bend before a frame is over."""
    return 0.9 * envelope_grid.ceiling_hz(rate_hz)


@kernel
def audible_bins(f0_hz: float, rate_hz: float) -> int:
    """Those below the fade, and at least the fundamental's."""
    return min(
        max(int(0.93 * _ceiling_hz(rate_hz) / f0_hz * BINS_PER_HARMONIC), BINS_PER_HARMONIC + 2),
        BINS,
    )


@kernel
def _make_frame(voice: Record, rate_hz: float, scratch: Record) -> None:
    frame, spectrum, bin_hz = scratch.stft, voice.spectrum, voice.f0_hz / BINS_PER_HARMONIC
    ceiling_hz = _ceiling_hz(rate_hz)
    count = min(int(ceiling_hz / bin_hz), BINS)
    rtpghi.step(voice.phases, spectrum.nepers, spectrum.tonal, count, scratch.phases)
    for k in range(FRAME_SIZE):
        frame.real[k] = frame.imaginary[k] = 0
    for k in range(2, count):
        frame.real[k] = 1.0 if spectrum.tonal[k] else _INCOHERENCE * voice.noise_gain
    for k in range(0, count, WIDTH):
        gains = load(frame.real, k) * envelope_grid.fade((lane_indexes() + k) * bin_hz, ceiling_hz)
        magnitudes = gains * exponential(load(spectrum.nepers, k))
        turns = load(voice.phases.turns, k) + load(_CENTRING, k)
        store(frame.real, k, magnitudes * sine(turns + 0.25))
        store(frame.imaginary, k, magnitudes * sine(turns))
    stft.synthesise(frame)


@kernel
def _overlap(voice: Record, frame: Floats) -> None:
    for n in range(0, _TAPS + FRAME_SIZE - _HOP - WIDTH, WIDTH):
        store(voice.stream, n, load(voice.stream, n + _HOP))
    for n in range(FRAME_SIZE - _HOP, _TAPS + FRAME_SIZE):
        voice.stream[n] = voice.stream[n + _HOP] if n < _TAPS + FRAME_SIZE - _HOP else 0
    for n in range(0, FRAME_SIZE, WIDTH):
        store(voice.stream, _TAPS + n, load(voice.stream, _TAPS + n) + load(frame, n))


@kernel
def start(voice: Record, f0_hz: float, rate_hz: float, scratch: Record) -> None:
    """With `spectrum` set. A hop is two periods, so one frame can stand for those before it."""
    voice.place, voice.f0_hz, voice.level = 0.0, f0_hz, 0.0
    rtpghi.start(voice.phases, voice.spectrum.nepers)
    _make_frame(voice, rate_hz, scratch)
    for n in range(_TAPS + FRAME_SIZE):
        voice.stream[n] = 0
    for _ in range(stft.OVERLAP + 1):
        _overlap(voice, scratch.stft.left)


@kernel
def render(
    voice: Record, f0_hz: float, level: float, rate_hz: float, scratch: Record, out: Floats
) -> None:
    """Write TICK samples, over which the pitch and the RMS level ramp to the given ones."""
    f0_hz = min(f0_hz, 0.5 * rate_hz)
    step, gain, place = voice.f0_hz * PERIOD / rate_hz, voice.level, voice.place
    bend, swell = (f0_hz * PERIOD / rate_hz - step) / TICK, (level - gain) / TICK
    voice.f0_hz, voice.level = f0_hz, level
    for n in range(TICK):
        if place >= _HOP:
            _make_frame(voice, rate_hz, scratch)
            _overlap(voice, scratch.stft.left)
            place -= _HOP
        fine = np.uint64(place * _FRACTIONS)
        first, fraction = fine // np.uint64(_FRACTIONS), fine % np.uint64(_FRACTIONS)
        total = np.float32(0)
        for tap in range(_TAPS):
            total += voice.stream[first + np.uint64(tap)] * _SINC[fraction, tap]
        out[n] = total * (gain + n * swell)
        place += step + n * bend
    voice.place = place
