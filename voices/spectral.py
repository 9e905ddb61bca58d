"""A voice that is synthesised from magnitude spectra.

Frames of FRAME_SIZE samples are overlap-added into a stream in which the note's period is always
PERIOD samples, so a harmonic lies on every BINS_PER_HARMONIC-th bin. The stream is resampled at the
speed that gives the pitch, so a bend acts at once and needs no new frame.
"""

import numpy as np

from ..base.jit import Floats, Ints, Record, array, kernel, scalar
from ..base.jit.simd import WIDTH, lane_indexes, load, store
from ..base.units import TICK
from . import envelope_grid
from .dsp import rtpghi, stft
from .dsp.fast_math import exponential, sine

FRAME_SIZE, BINS_PER_HARMONIC, HARMONICS = 2_048, 8, 96
BINS, PERIOD = BINS_PER_HARMONIC * HARMONICS, FRAME_SIZE // BINS_PER_HARMONIC
_HOP = FRAME_SIZE // stft.OVERLAP
# The stream is resampled by a Kaiser-windowed sinc, tabulated at _FRACTIONS fractional delays.
_TAPS, _FRACTIONS = 8, 512
_OFFSETS = np.arange(_TAPS) - 3 - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
_SINC = np.sinc(_OFFSETS) * np.i0(5 * np.sqrt(1 - (_OFFSETS / 4) ** 2))
_SINC = (_SINC / _SINC.sum(axis=1, keepdims=True)).astype(np.float32)
# Half a turn on every odd bin moves the phase reference from a frame's centre to its start.
_CENTRING_TURNS = (np.arange(BINS) % 2 / 2).astype(np.float32)
_NOISE_MAKEUP_GAIN = 2.0  # Frames of random phase overlap-add to half the amplitude.

# A spectrum whose squared magnitudes have this sum plays at an RMS level of 1.
UNIT_RMS_POWER = 0.75


class Spectrum(Record, cache_aligned=True):
    """The log magnitudes of one frame, and which of its bins are tonal."""

    nepers: Floats = array(np.float32, BINS)
    is_tonal: Ints = array(np.uint8, BINS)  # 1 for a bin of a partial, 0 for a bin of noise


class SpectralVoice(Record, cache_aligned=True):
    """The state of one spectral voice. The caller keeps `spectrum` and `noise_gain` up to date."""

    spectrum: Spectrum
    # The overlap-add buffer is complete up to the index _TAPS + _HOP.
    stream: Floats = array(np.float32, _TAPS + FRAME_SIZE)
    phases: rtpghi.State = scalar(rtpghi.state_type(BINS))
    read_position: float  # in samples of the stream
    f0_hz: float  # at the end of the last tick
    level: float  # at the end of the last tick
    noise_gain: float  # a gain on the bins that are not tonal


class Scratch(Record, cache_aligned=True):
    """Working memory for one frame. `stft` must be prepared for FRAME_SIZE samples."""

    stft: stft.Stft
    phases: rtpghi.Scratch


@kernel
def _ceiling_hz(rate_hz: float) -> float:
    """Return the highest frequency in a frame, with headroom for a bend while the frame plays."""
    return 0.9 * envelope_grid.ceiling_hz(rate_hz)


@kernel
def audible_bins(f0_hz: float, rate_hz: float) -> int:
    """Return how many bins lie below the fade-out. The fundamental's bins always count."""
    return min(
        max(int(0.93 * _ceiling_hz(rate_hz) / f0_hz * BINS_PER_HARMONIC), BINS_PER_HARMONIC + 2),
        BINS,
    )


@kernel
def _synthesise_frame(voice: SpectralVoice, rate_hz: float, scratch: Scratch) -> None:
    """Reconstruct phases for the voice's spectrum, and write a frame to `scratch.stft.left`."""
    frame, spectrum, bin_hz = scratch.stft, voice.spectrum, voice.f0_hz / BINS_PER_HARMONIC
    ceiling_hz = _ceiling_hz(rate_hz)
    count = min(int(ceiling_hz / bin_hz), BINS)
    rtpghi.step(voice.phases, spectrum.nepers, spectrum.is_tonal, count, scratch.phases)
    for k in range(FRAME_SIZE):
        frame.spectrum_real[k] = frame.spectrum_imaginary[k] = 0
    for k in range(2, count):
        frame.spectrum_real[k] = (
            1.0 if spectrum.is_tonal[k] else _NOISE_MAKEUP_GAIN * voice.noise_gain
        )
    for k in range(0, count, WIDTH):
        hz = (lane_indexes() + k) * bin_hz
        gains = load(frame.spectrum_real, k) * envelope_grid.fade_gain(hz, ceiling_hz)
        magnitudes = gains * exponential(load(spectrum.nepers, k))
        turns = load(voice.phases.turns, k) + load(_CENTRING_TURNS, k)
        store(frame.spectrum_real, k, magnitudes * sine(turns + 0.25))
        store(frame.spectrum_imaginary, k, magnitudes * sine(turns))
    stft.synthesise(frame)


@kernel
def _overlap_add(voice: SpectralVoice, frame: Floats) -> None:
    """Shift the stream by one hop, and add a frame to the stream."""
    for n in range(0, _TAPS + FRAME_SIZE - _HOP - WIDTH, WIDTH):
        store(voice.stream, n, load(voice.stream, n + _HOP))
    for n in range(FRAME_SIZE - _HOP, _TAPS + FRAME_SIZE):
        voice.stream[n] = voice.stream[n + _HOP] if n < _TAPS + FRAME_SIZE - _HOP else 0
    for n in range(0, FRAME_SIZE, WIDTH):
        store(voice.stream, _TAPS + n, load(voice.stream, _TAPS + n) + load(frame, n))


@kernel
def start(voice: SpectralVoice, f0_hz: float, rate_hz: float, scratch: Scratch) -> None:
    """Start the voice at a level of 0. The caller must set `voice.spectrum` first.

    A hop is exactly two periods, so copies of the first frame can stand in for the frames before
    it.
    """
    voice.read_position, voice.f0_hz, voice.level = 0.0, f0_hz, 0.0
    rtpghi.start(voice.phases, voice.spectrum.nepers)
    _synthesise_frame(voice, rate_hz, scratch)
    for n in range(_TAPS + FRAME_SIZE):
        voice.stream[n] = 0
    for _ in range(stft.OVERLAP + 1):
        _overlap_add(voice, scratch.stft.left)


@kernel
def render(
    voice: SpectralVoice, f0_hz: float, level: float, rate_hz: float, scratch: Scratch, out: Floats
) -> None:
    """Write TICK samples to `out`, while the pitch and the RMS level ramp to the given values."""
    f0_hz = min(f0_hz, 0.5 * rate_hz)
    increment, gain, read_position = (
        voice.f0_hz * PERIOD / rate_hz,
        voice.level,
        voice.read_position,
    )
    increment_step = (f0_hz * PERIOD / rate_hz - increment) / TICK
    gain_step = (level - gain) / TICK
    voice.f0_hz, voice.level = f0_hz, level
    for n in range(TICK):
        if read_position >= _HOP:
            _synthesise_frame(voice, rate_hz, scratch)
            _overlap_add(voice, scratch.stft.left)
            read_position -= _HOP
        fixed_point = np.uint64(read_position * _FRACTIONS)
        first, fraction = fixed_point // np.uint64(_FRACTIONS), fixed_point % np.uint64(_FRACTIONS)
        total = np.float32(0)
        for tap in range(_TAPS):
            total += voice.stream[first + np.uint64(tap)] * _SINC[fraction, tap]
        out[n] = total * (gain + n * gain_step)
        read_position += increment + n * increment_step
    voice.read_position = read_position
