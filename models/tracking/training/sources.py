"""Synthetic voices, instruments and noises, at the tracker's sample rate."""

import math

import numpy as np
from numpy.random import Generator

from ....base.audio import resample
from ....base.jit import Floats, offline_kernel
from ....base.units import db_to_gain, midi_to_hz
from ..resampler import RATE_HZ
from .melodies import CONTROL_RATE_HZ, Melody, log_uniform, smooth, smooth_noise

SAMPLES_PER_MS = RATE_HZ // CONTROL_RATE_HZ
_OVERSAMPLING = 4  # of the glottal pulses
_FORMANT_RANGES_HZ = np.array([[250, 900], [750, 2_500], [2_400, 3_200], [3_300, 4_300]])
_BODY_STEP_HZ = 80  # the spacing of the points in an instrument's body response


def to_audio_rate(control: Floats) -> Floats:
    """Return a control signal at the sample rate, by linear interpolation."""
    times_ms = np.arange(len(control) * SAMPLES_PER_MS) / SAMPLES_PER_MS
    return np.interp(times_ms, np.arange(len(control)), control)


def normalise(sound: Floats) -> Floats:
    """Return the sound scaled to a standard deviation of 1. Silence stays silent."""
    return sound / (sound.std() + 1e-12)


def rms_envelope(sound: Floats, width_ms: float) -> Floats:
    """Return the sound's RMS amplitude under a window of this width, as a control signal."""
    return np.sqrt(smooth((sound**2).reshape(-1, SAMPLES_PER_MS).mean(axis=1), width_ms))


def random_eq(rng: Generator, sound: Floats, tilt_db_per_octave: float, ripple_db: float) -> Floats:
    """Return the sound through a spectral tilt and a random response, which varies by `ripple_db`.

    The random response has a point every half octave, and `ripple_db` is their standard deviation.
    """
    octaves = np.log2(np.maximum(np.fft.rfftfreq(len(sound), 1 / RATE_HZ), 30) / 30)
    ripple = np.interp(octaves, np.arange(17) / 2, rng.normal(0, ripple_db, 17))
    gains = db_to_gain(tilt_db_per_octave * (octaves - 4) + ripple)
    return np.fft.irfft(np.fft.rfft(sound) * gains, len(sound))


def add_reverb(rng: Generator, sound: Floats, direct_db: float, reverb_s: float) -> Floats:
    """Return the sound with a reverberant tail, which decays by 60 dB in `reverb_s`.

    `direct_db` is the ratio of the direct sound to the tail.
    """
    n = np.arange(int(reverb_s * RATE_HZ))
    tail = rng.standard_normal(len(n)) * db_to_gain(-60 * n / len(n)) * (n > rng.uniform(30, 400))
    response = tail / np.linalg.norm(tail) * db_to_gain(-direct_db)
    response[0] = 1
    size = len(sound) * 5 // 4
    return np.fft.irfft(np.fft.rfft(sound, size) * np.fft.rfft(response, size))[: len(sound)]


def rumble(rng: Generator, sample_count: int) -> Floats:
    """Return noise at an RMS of 1, in a band whose centre lies between 40 and 220 Hz."""
    hz = np.maximum(np.fft.rfftfreq(sample_count, 1 / RATE_HZ), 1)
    octaves = np.log2(hz / log_uniform(rng, 40, 220))
    gains = (1 + (octaves / rng.uniform(0.3, 1.2)) ** 2) ** -rng.uniform(1, 2.5)
    white = rng.standard_normal(sample_count)
    return normalise(np.fft.irfft(np.fft.rfft(white) * gains, sample_count))


def voice(rng: Generator, melody: Melody) -> Floats:
    """Return a voice that sings the melody.

    Glottal pulses and aspiration noise pass through moving formants. Consonants and breaths come
    between the syllables.
    """
    length_ms, f0_hz = len(melody.pitch), midi_to_hz(melody.pitch)
    # A voice is breathier and less regular where it is weaker than its local mean.
    weakness = 1 - np.minimum(melody.gain / (smooth(melody.gain, 200) + 1e-6), 1)
    roughness = np.maximum(smooth_noise(rng, length_ms, 150) - rng.uniform(0.8, 3), 0)
    jitter = log_uniform(rng, 0.001, 0.012) * (1 + 3 * weakness + 2 * roughness)
    open_quotient = rng.uniform(0.4, 0.85) + 0.08 * smooth_noise(rng, length_ms, 200)
    open_quotient = np.clip(open_quotient, 0.3, 0.98)
    pulse_noise = rng.standard_normal((2, int(1.1 * f0_hz.sum() / CONTROL_RATE_HZ) + 9))
    alternation = np.minimum(0.4 * roughness, 0.5)
    pulses = _glottal_pulses(f0_hz, open_quotient, jitter, alternation, pulse_noise)
    pulses = normalise(resample(pulses, _OVERSAMPLING * RATE_HZ, RATE_HZ))
    pulses = normalise(random_eq(rng, pulses, rng.uniform(-5, 2), 2))
    aspiration = (
        log_uniform(rng, 0.005, 0.2) * to_audio_rate(1 + 3 * weakness) * (1 + 0.5 * np.abs(pulses))
    )

    formants_hz = np.empty((4, length_ms))
    for start in [0, *(start for start, _ in melody.syllables)]:
        formants_hz[:, start:] = rng.uniform(*_FORMANT_RANGES_HZ.T)[:, None]
        if rng.random() < 0.3:  # The syllable begins with a nasal.
            formants_hz[0, start : start + int(rng.uniform(30, 120))] = 250
    formants_hz = np.array([smooth(row, rng.uniform(20, 90)) for row in formants_hz])
    formants_hz[0] = np.maximum(formants_hz[0], f0_hz * rng.uniform(0.7, 1.1))
    bandwidths_hz = rng.uniform(50, 160) * np.array([1, 1.3, 2, 2.5])
    excitation = pulses + aspiration * rng.standard_normal(len(pulses))
    tone = _formant_filter(excitation, formants_hz, bandwidths_hz)
    if rng.random() < 0.55:  # A soft voice is little more than its fundamental.
        hz = np.fft.rfftfreq(len(tone), 1 / RATE_HZ) / np.median(f0_hz)
        gains = log_uniform(rng, 0.03, 0.4) + 1 / (1 + (hz / rng.uniform(1.1, 1.8)) ** 6)
        tone = np.fft.irfft(np.fft.rfft(tone) * gains, len(tone))
    tone /= to_audio_rate(rms_envelope(tone, 70) + 1e-9)

    white = rng.standard_normal(len(tone))
    breath = _formant_filter(white, formants_hz, bandwidths_hz * log_uniform(rng, 0.4, 2))
    breath = normalise(random_eq(rng, normalise(breath), rng.uniform(-3, 6), 5))
    fricative = normalise(random_eq(rng, rng.standard_normal(len(tone)), rng.uniform(0, 9), 5))
    unvoiced = breath * _burst_gain(rng, melody, 450) + fricative * _burst_gain(rng, melody, 140)
    return tone * to_audio_rate(melody.gain) + unvoiced


def whistle(rng: Generator, melody: Melody) -> Floats:
    """Return a whistle of the melody: nearly a sine, with breath noise that lies near its pitch."""
    phase = 2 * np.pi * np.cumsum(to_audio_rate(midi_to_hz(melody.pitch))) / RATE_HZ
    flutter = smooth_noise(rng, len(melody.pitch), 4) * log_uniform(rng, 0.01, 0.2)
    tone = np.sin(phase) * to_audio_rate(1 + flutter)
    tone += np.sin(2 * phase) * log_uniform(rng, 0.003, 0.1)
    breath = normalise(random_eq(rng, rng.standard_normal(len(tone)), rng.uniform(-3, 3), 4))
    return (tone + breath * log_uniform(rng, 0.005, 0.2)) * to_audio_rate(melody.gain)


def _burst_gain(rng: Generator, melody: Melody, longest_ms: int) -> Floats:
    """Return a gain, at the sample rate, that opens briefly in some gaps between the syllables."""
    gain, syllables = np.zeros(len(melody.gain)), melody.syllables
    for (_, gap_start), (gap_end, _) in zip([(0, 0), *syllables], syllables, strict=False):
        if gap_end > gap_start and rng.random() < 0.6:
            end = gap_end + 15 if rng.random() < 0.6 else int(rng.uniform(gap_start, gap_end))
            start = max(gap_start - 5, end - int(rng.uniform(10, longest_ms)), 0)
            gain[start:end] = log_uniform(rng, 0.015, 0.5)
    return to_audio_rate(smooth(gain, log_uniform(rng, 4, 50)))


@offline_kernel
def _glottal_pulses(
    f0_hz: Floats, open_quotient: Floats, jitter: Floats, alternation: Floats, pulse_noise: Floats
) -> Floats:
    """Return the derivative of the KLGLOTT88 glottal flow, oversampled, from four control signals.

    `alternation` weakens every other pulse, as in a rough voice. `pulse_noise` has the shape
    (2, pulses), and holds the random numbers that vary each pulse's period and amplitude.
    """
    out = np.zeros(len(f0_hz) * SAMPLES_PER_MS * _OVERSAMPLING)
    phase, pulse = 0.0, 0
    for n in range(len(out)):
        ms = n // (SAMPLES_PER_MS * _OVERSAMPLING)
        phase += f0_hz[ms] * (1 + jitter[ms] * pulse_noise[0, pulse]) / (_OVERSAMPLING * RATE_HZ)
        if phase >= 1:
            phase, pulse = phase - 1, pulse + 1
        x = phase / open_quotient[ms]
        if x < 1:
            amplitude = 1 + 5 * jitter[ms] * pulse_noise[1, pulse] - alternation[ms] * (pulse % 2)
            out[n] = amplitude * x * (2 - 3 * x)
    return out


@offline_kernel
def _formant_filter(sound: Floats, formants_hz: Floats, bandwidths_hz: Floats) -> Floats:
    """Return the sound through a cascade of two-pole resonators, each with a gain of 1 at DC.

    `formants_hz` has the shape (formants, milliseconds).
    """
    out = sound.copy()
    for formant in range(len(bandwidths_hz)):
        radius, y1, y2 = math.exp(-math.pi * bandwidths_hz[formant] / RATE_HZ), 0.0, 0.0
        for ms in range(formants_hz.shape[1]):
            feedback = 2 * radius * math.cos(2 * math.pi * formants_hz[formant, ms] / RATE_HZ)
            for n in range(ms * SAMPLES_PER_MS, (ms + 1) * SAMPLES_PER_MS):
                out[n] = (1 - feedback + radius**2) * out[n] + feedback * y1 - radius**2 * y2
                y1, y2 = out[n], y1
    return out


def instrument(rng: Generator, pitch: Floats, gain: Floats, test_tone: bool = False) -> Floats:
    """Return a harmonic tone that follows these two control signals.

    The tone has a fixed random body response and a little noise. A `test_tone`, such as a sine or a
    sawtooth, has neither.
    """
    numbers = np.arange(1, 61)
    levels = numbers ** -rng.uniform(0.3, 2.0)
    body = db_to_gain(rng.normal(0, 0 if test_tone else rng.uniform(3, 8), 100))
    if test_tone:
        # Some lack the upper harmonics, the even harmonics or the fundamental.
        levels[rng.choice([1, 3, 6, 12, 60]) :] = 0
        levels[1::2] *= rng.random() < 0.85
        levels[0] *= not levels[1:4].all() or rng.random() < 0.85
    else:
        body[:4] *= np.array([0.03, 0.1, 0.3, 0.7]) ** rng.uniform(0, 1.3)
    phases = np.exp(2j * np.pi * rng.random(60) * (rng.random() < 0.7))
    tone = _sum_harmonics(midi_to_hz(pitch), levels * phases, body)
    if not test_tone:
        tone += log_uniform(rng, 0.003, 0.08) * rng.standard_normal(len(tone))
    return tone * to_audio_rate(gain)


@offline_kernel
def _sum_harmonics(f0_hz: Floats, amplitudes: np.ndarray, body: Floats) -> Floats:
    """Return the sum of the harmonics below 7 kHz, at an RMS of 1.

    `f0_hz` is a control signal, `amplitudes` are complex, and `body` has a gain every 80 Hz.
    """
    out, shaped, phasor = np.zeros(len(f0_hz) * SAMPLES_PER_MS), np.zeros_like(amplitudes), 1 + 0j
    for ms in range(len(f0_hz)):
        count, power = min(int(7_000 / f0_hz[ms]), len(amplitudes)), 1e-12
        for k in range(count):
            position = (k + 1) * f0_hz[ms] / _BODY_STEP_HZ
            below = int(position)
            body_gain = body[below] + (position - below) * (body[below + 1] - body[below])
            shaped[k] = amplitudes[k] * body_gain
            power += 0.5 * (shaped[k].real ** 2 + shaped[k].imag ** 2)
        rotation = np.exp(2j * np.pi * f0_hz[ms] / RATE_HZ)
        for n in range(ms * SAMPLES_PER_MS, (ms + 1) * SAMPLES_PER_MS):
            phasor, total = phasor * rotation, 0j
            for k in range(count - 1, -1, -1):  # This is Horner's rule, in powers of the phasor.
                total = (total + shaped[k]) * phasor
            out[n] = total.imag / math.sqrt(power)
    return out
