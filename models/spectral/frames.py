"""Pitch-synchronous spectra of a recording, in the form that the spectral voice plays.

Each frame spans BINS_PER_HARMONIC periods, so a harmonic falls on the same bin at every pitch.
"""

from typing import NamedTuple

import numpy as np

from ...base.audio import resample
from ...base.jit import Floats
from ...voices import envelope_grid
from ...voices.spectral import BINS, BINS_PER_HARMONIC, HARMONICS
from ..analysis.frames import analyse
from ..analysis.timing import FRAME_RATE_HZ, RATE_HZ
from .model import SPECTROGRAM_FRAMES

_UNPITCHED_KEY = 60.0  # the key that plays an unpitched sound as it was recorded
SPECTROGRAM_S = 2.5  # the duration that a harmonic spectrogram covers
FLOOR_DB = -90.0  # the level that a harmonic spectrogram stores as 0
# The frames of a harmonic spectrogram lie closest together in the attack.
_SPECTROGRAM_TIMES_S = SPECTROGRAM_S * np.linspace(0, 1, SPECTROGRAM_FRAMES) ** 2
_FFT_SIZE, _OVERSAMPLING = 4_096, 4
_WINDOW = np.hanning(_FFT_SIZE + 1)[:-1].astype(np.float32)


class TrackedSound(NamedTuple):
    """A sound and its fundamental frequency."""

    sound: Floats  # at RATE_HZ
    f0_hz: Floats  # one value for each analysis frame


def track_pitch(sound: Floats, rate_hz: float) -> TrackedSound:
    """Return a sound at RATE_HZ with its f0. A mostly unpitched sound gets a steady MIDI 60."""
    sound = resample((sound - sound.mean()).astype(np.float32), rate_hz, RATE_HZ)
    frames = analyse(sound, RATE_HZ)
    is_pitched = np.average(frames.voiced, weights=10 ** (frames.loudness_db / 10)) > 0.3
    if is_pitched:
        return TrackedSound(sound, frames.f0_hz)
    return TrackedSound(sound, np.full_like(frames.f0_hz, envelope_grid.midi_to_hz(_UNPITCHED_KEY)))


def spectra_at(tracked: TrackedSound, times_s: Floats) -> tuple[Floats, Floats]:
    """Return the magnitude spectra (times, BINS) centred on the times, and the pitches there."""
    oversampled = resample(tracked.sound, RATE_HZ, _OVERSAMPLING * RATE_HZ)
    # The f0 is held for a second beyond each end, for the frames that reach outside the sound.
    knots_s = np.concatenate([[-1], np.arange(len(tracked.f0_hz)) / FRAME_RATE_HZ])
    knots_s, knots_hz = np.append(knots_s, knots_s[-1] + 1), np.pad(tracked.f0_hz, 1, "edge")
    knots_turns = np.append(0, np.cumsum(np.diff(knots_s) * (knots_hz[1:] + knots_hz[:-1]) / 2))
    centre_turns = np.interp(times_s, knots_s, knots_turns)[:, None]
    sample_turns = centre_turns + BINS_PER_HARMONIC * (np.arange(_FFT_SIZE) / _FFT_SIZE - 0.5)
    positions = np.interp(sample_turns, knots_turns, knots_s) * _OVERSAMPLING * RATE_HZ
    frames = np.interp(positions, np.arange(len(oversampled)), oversampled, 0, 0).astype(np.float32)
    magnitudes = np.abs(np.fft.rfft(frames * _WINDOW, norm="forward"))[:, :BINS]
    f0_hz = np.interp(times_s, knots_s, knots_hz)
    magnitudes *= np.arange(BINS) * f0_hz[:, None] / BINS_PER_HARMONIC < envelope_grid.TOP_HZ
    return magnitudes.astype(np.float32), 69 + 12 * np.log2(f0_hz / 440)


def harmonic_spectrogram(tracked: TrackedSound, held_s: float) -> Floats:
    """Return the levels (2, HARMONICS, SPECTROGRAM_FRAMES) that describe a note to the morph.

    Channel 0 is the level at each harmonic, and channel 1 is the level in the gap below it. Values
    run from 0 at FLOOR_DB to 1 at the total harmonic power of the loudest frame. If the note is
    released early, its last held spectrum stands in for the later frames.
    """
    times_s = _SPECTROGRAM_TIMES_S.clip(max=max(held_s - 0.1, 0.7 * held_s))
    nearby_s = times_s + np.gradient(_SPECTROGRAM_TIMES_S) * np.linspace(-0.4, 0.4, 5)[:, None]
    magnitudes, _ = spectra_at(tracked, nearby_s.ravel())
    powers = (magnitudes**2).reshape(-1, SPECTROGRAM_FRAMES, BINS).mean(axis=0)
    # Each group of bins runs from the third past one harmonic to the second past the next.
    groups = np.pad(powers, ((0, 0), (0, 3)))[:, 3:].reshape(-1, HARMONICS, BINS_PER_HARMONIC)
    # A Hann window spreads 1.5 times the power of a harmonic's central bin over its main lobe.
    harmonics, gaps = groups[..., 3:].sum(axis=2) / 1.5, groups[..., :3].mean(axis=2)
    relative = np.stack([harmonics, gaps]) / (harmonics.sum(axis=1).max() + 1e-30)
    levels_db = 10 * np.log10(relative + 1e-30)
    return (1 - levels_db / FLOOR_DB).clip(0, 1).transpose(0, 2, 1).astype(np.float32)
