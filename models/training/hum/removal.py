"""Subtracting mains hum from a recording.

Each harmonic's amplitude and phase are measured where no note covers it, and are carried on
through the notes. Unlike a notch filter, this takes nothing from a note at the same frequency.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....base.audio import resample
from ....base.jit import Floats
from .detection import HOP_CYCLES, SIDE_BINS, WINDOW_CYCLES, Hum, detect

MAINS_HZ = 50, 60
_PIECE_S, _OVERLAP_S = 30.0, 1.0  # A long recording is treated in pieces, which are cross-faded.
_CYCLE_SAMPLES, _HARMONICS = 160, 70
_HOP = HOP_CYCLES * _CYCLE_SAMPLES
_HOPS_PER_FRAME = WINDOW_CYCLES // HOP_CYCLES
_QUIET_SHARE = 0.15  # A harmonic's level is measured in this share of the frames.
_MIN_COHERENCE = 0.7
_MAX_OVER_STRONGEST = 4.0  # A line with more power, against the strongest steady one, is a note's.
_REST_POWER = 0.05  # A rest has less power than this, against the loudest frame.
_MAX_DISTURBANCE = 0.05  # the change in a steady line, and the power beside it, against its power
_WANDER = 1e-3  # the variance of a harmonic's change from frame to frame, relative to its power


def remove(sound: Floats, rate_hz: int) -> tuple[Floats, set[int]]:
    """Return a sound without its hum, and the mains frequencies in hertz that were found in it.

    A sound with no hum is returned as it is.
    """
    count, overlap = math.ceil(len(sound) / (_PIECE_S * rate_hz)), round(_OVERLAP_S * rate_hz)
    result, found = sound, set[int]()
    for index in range(count):
        first = index * len(sound) // count
        piece = sound[first : (index + 1) * len(sound) // count + overlap]
        for mains_hz in MAINS_HZ:
            if hum := detect(piece, rate_hz, mains_hz):
                waveform = _waveform(piece, rate_hz, mains_hz, hum)
                if index:
                    waveform[:overlap] *= np.linspace(0, 1, overlap)
                if index < count - 1:
                    waveform[-overlap:] *= np.linspace(1, 0, overlap)
                result = result if found else sound.copy()
                result[first : first + len(piece)] -= waveform
                found.add(mains_hz)
    return result, found


def _waveform(sound: Floats, rate_hz: int, mains_hz: int, hum: Hum) -> Floats:
    """Return the hum's own samples."""
    low_rate_hz = _CYCLE_SAMPLES * mains_hz
    low = resample(sound - sound.mean(), rate_hz, low_rate_hz)
    positions = np.arange(len(low) + _HOP)
    hz = np.interp(positions / low_rate_hz, hum.times_s, hum.hz)
    fundamental = np.exp(2j * np.pi * np.cumsum(hz) / low_rate_hz)
    amplitudes, side_power = _demodulate(low, fundamental)

    # Where an edit has left silence, there is no hum to measure.
    hop_power = np.mean(low[: len(low) // _HOP * _HOP].reshape(-1, _HOP) ** 2, axis=1)
    is_silent = sliding_window_view(hop_power, _HOPS_PER_FRAME).min(axis=1) < hum.power / 2
    side_power[:, is_silent] = 1e6
    frame_power = sliding_window_view(hop_power, _HOPS_PER_FRAME).mean(axis=1)
    is_rest = ~is_silent & (frame_power < _REST_POWER * frame_power.max())
    centres = _HOP * (np.arange(amplitudes.shape[1]) + _HOPS_PER_FRAME / 2)
    waveform, carrier = np.zeros(len(positions)), np.ones_like(fundamental)
    for measured, sides in zip(amplitudes, side_power, strict=True):
        carrier *= fundamental
        if not 0 < (power := _steady_power(measured, sides)) < _MAX_OVER_STRONGEST * hum.power:
            power = _power_in_rests(measured, sides, is_rest)
        if power:
            track = _track(measured / np.sqrt(power), sides / power) * np.sqrt(2 * power)
            waveform += (np.interp(positions, centres, track) * carrier).real
    resampled = resample(waveform, low_rate_hz, rate_hz)[: len(sound)]
    return resampled * _presence(sound, resampled, round(rate_hz / mains_hz))


def _demodulate(sound: Floats, fundamental: np.ndarray) -> tuple[np.ndarray, Floats]:
    """Return each harmonic's complex RMS amplitude and the power beside it: (harmonics, frames)."""
    size, hops = _HOP * _HOPS_PER_FRAME, len(sound) // _HOP
    window = np.hanning(size + 1)[:-1]
    shifts = np.exp(2j * np.pi * np.outer(np.arange(size) / size, [0, -SIDE_BINS, SIDE_BINS]))
    kernels = np.split(shifts * (np.sqrt(2) * window / window.sum())[:, None], _HOPS_PER_FRAME)
    shifted = sound[: hops * _HOP].astype(complex).reshape(hops, _HOP)
    step, frames = fundamental[: hops * _HOP].conj().reshape(hops, _HOP), hops - _HOPS_PER_FRAME + 1
    rows = np.zeros((_HARMONICS, frames, 3), complex)
    for row in rows:
        shifted *= step
        for hop, kernel in enumerate(kernels):
            row += shifted[hop : hop + frames] @ kernel
    return rows[..., 0], np.mean(np.abs(rows[..., 1:]) ** 2, axis=2)


def _steady_power(amplitudes: np.ndarray, side_power: Floats) -> float:
    """Return a harmonic's power in its quietest frames, or 0 if it does not keep to the mains."""
    lag = min(_HOPS_PER_FRAME, len(amplitudes) - 2)
    power = np.abs(amplitudes) ** 2
    pair_power, pair_sides = ((each[lag:] + each[:-lag]) / 2 for each in (power, side_power))
    count = max(round(_QUIET_SHARE * len(pair_power)), 2)
    quiet = np.argsort(pair_power + 10 * pair_sides)[:count]
    coherent = (amplitudes[lag:] * amplitudes[:-lag].conj())[quiet].real
    is_steady = np.median(coherent) > _MIN_COHERENCE * np.median((pair_power + pair_sides)[quiet])
    return float(np.median(coherent)) * is_steady


def _power_in_rests(amplitudes: np.ndarray, side_power: Floats, is_rest: np.ndarray) -> float:
    """Return a harmonic's power in the rests, however short, or 0 if it is not steady in any."""
    power = np.abs(amplitudes[1:]) ** 2
    disturbance = np.abs(np.diff(amplitudes)) ** 2 + side_power[1:] + side_power[:-1]
    is_steady = is_rest[1:] & is_rest[:-1] & (disturbance < _MAX_DISTURBANCE * power)
    # Hum is never much quieter elsewhere, as the partial of one note among several is.
    is_steady &= power < _MAX_OVER_STRONGEST * np.percentile(power + side_power[1:], 10)
    return float(power[is_steady].min()) if is_steady.sum() > 1 else 0.0


def _track(amplitudes: np.ndarray, side_power: Floats) -> np.ndarray:
    """Return the hum's part of a harmonic's amplitudes, which are scaled to make its power 1."""
    error = np.abs(amplitudes) - 1
    for _ in range(2):
        padded = np.pad(np.abs(error) ** 2, _HOPS_PER_FRAME, "edge")
        interference = side_power + sliding_window_view(padded, 2 * _HOPS_PER_FRAME + 1).mean(
            axis=1
        )
        # A partial's error does not average out as noise does, so strong ones count for less.
        track = _smooth(amplitudes, _WANDER + interference * (1 + 10 * interference))
        error = amplitudes - track
    return track


def _smooth(values: np.ndarray, variances: Floats) -> np.ndarray:
    """Return the Kalman smoother's estimate of a random walk, from measurements of it."""
    mean, variance, filtered = 0j, 1.0, []
    for value, noise in zip(values.tolist(), variances.tolist(), strict=True):
        gain = (variance + _WANDER) / (variance + _WANDER + noise)
        mean, variance = mean + gain * (value - mean), gain * noise
        filtered.append((mean, variance))
    smoothed = []
    for earlier, variance in reversed(filtered):
        mean = earlier + variance / (variance + _WANDER) * (mean - earlier)
        smoothed.append(mean)
    return np.array(smoothed[::-1])


def _presence(sound: Floats, hum: Floats, cycle: int) -> Floats:
    """Return a gain for the hum, which is below 1 where a fade or a gate has lowered the sound."""

    def cycle_energies(samples: Floats) -> Floats:
        sums = np.cumsum(np.append(0.0, samples.astype(float) ** 2))
        return (sums[cycle:] - sums[:-cycle]).clip(1e-20)

    gains = np.sqrt(cycle_energies(sound) / cycle_energies(hum)).clip(max=1)
    return np.pad(gains, (cycle // 2, cycle - 1 - cycle // 2), "edge") * (sound != 0)
