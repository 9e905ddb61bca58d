"""Analysis of a recording into frames of pitch, loudness, and harmonic and noise envelopes."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...base.audio import SlidingWindow, resample
from ...base.jit import Floats, Ints
from ...base.units import A4_HZ, hz_to_midi
from ...voices import envelope_grid
from . import cepstrum, envelopes, partials, pitch
from .timing import HOP, RATE_HZ

SUSTAIN_RANGE_DB = 10.0  # Frames within this range of the loudest frame count as sustained.
_CHUNK_FRAMES = 3_072  # 16 s
_MARGIN_FRAMES = 192  # 1 s
_MAX_SEGMENT_FRAMES = 1024  # Partials are measured this many frames at a time, to bound memory.
_LEAP_SEMITONES = 1.5  # A larger step from one frame to the next starts a new segment.
_SILENT_POWER = 1e-20


class Frames(NamedTuple):
    """The analysis of a recording, with one row of each field for each frame."""

    f0_hz: Floats  # An unvoiced frame has the f0 of the nearest voiced frame.
    voiced: np.ndarray  # whether the frame has a pitch
    loudness_db: Floats  # the RMS level of harmonics and noise together, in dBFS
    harmonic_fraction: Floats  # the harmonics' fraction of the frame's power
    harmonic: Floats  # cepstra (frames, ORDER) of the partials, relative to `loudness_db`
    noise: Floats  # cepstra (frames, ORDER) of the noise density, relative to `loudness_db`

    @property
    def pitch(self) -> Floats:
        """The pitch of each frame, as a MIDI note number."""
        return hz_to_midi(self.f0_hz)

    @property
    def sustain_level_db(self) -> float:
        """The median loudness of the sustained frames, in dBFS."""
        return sustain_level_db(self.loudness_db)

    def select(self, index: np.ndarray | slice) -> "Frames":
        """Return the frames that a slice, a mask or an array of indexes picks."""
        return Frames(*(field[index] for field in self))


def sustain_level_db(loudness_db: Floats) -> float:
    """Return the median of the levels that lie within SUSTAIN_RANGE_DB of the highest."""
    return float(np.median(loudness_db[loudness_db >= loudness_db.max() - SUSTAIN_RANGE_DB]))


def analyse(audio: Floats, rate_hz: float) -> Frames:
    """Analyse one channel of one instrument that plays one note at a time."""
    sound = resample((audio - audio.mean()).astype(np.float32), rate_hz, RATE_HZ)
    return Frames(*map(np.concatenate, zip(*analyse_stream([sound]), strict=True)))


def analyse_stream(blocks: Iterable[Floats]) -> Iterator[Frames]:
    """Analyse a monophonic stream of blocks at RATE_HZ, and yield its frames in chunks.

    Each chunk is analysed with a margin of sound on both sides, whose frames are then dropped.
    """
    stream = SlidingWindow(blocks)
    for first in itertools.count(0, _CHUNK_FRAMES):
        start, end = max(first - _MARGIN_FRAMES, 0), first + _CHUNK_FRAMES + _MARGIN_FRAMES
        sound = stream.read(start * HOP, end * HOP)
        is_last = len(sound) < (end - start) * HOP
        frames = _analyse_chunk(sound - sound.mean() if len(sound) else np.zeros(1, np.float32))
        margin = first - start
        yield frames.select(slice(margin, None if is_last else margin + _CHUNK_FRAMES))
        if is_last:
            return


def _analyse_chunk(audio: Floats) -> Frames:
    """Track the pitch of audio at RATE_HZ, subtract the partials, and measure both envelopes."""
    oversampled = resample(audio, RATE_HZ, partials.OVERSAMPLING * RATE_HZ)
    f0_hz = pitch.track(audio)
    voiced = f0_hz > 0
    frame_count = len(f0_hz)

    harmonic = np.zeros((frame_count, cepstrum.ORDER), np.float32)
    harmonic_power = np.zeros(frame_count)
    residual = np.pad(audio, (HOP, 3 * HOP))
    for first, end in list(_voiced_segments(f0_hz)):
        # One more frame at each end lets neighbouring segments cross-fade.
        segment = partials.measure(oversampled, first - 1, np.pad(f0_hz[first:end], 1, mode="edge"))
        n = np.arange(len(segment.waveform))
        fade = np.minimum(np.minimum(n, n[::-1]) / HOP, 1)
        residual[first * HOP :][: len(n)] -= fade * segment.waveform
        f0_hz[first:end], amplitudes = segment.f0_hz[1:-1], segment.amplitudes[1:-1]
        harmonic_power[first:end] = power = 0.5 * (amplitudes**2).sum(axis=1)
        amplitudes /= np.sqrt(power + _SILENT_POWER)[:, None]
        harmonic[first:end] = envelopes.true_envelope(f0_hz[first:end], amplitudes)

    density = envelopes.noise_density(residual[HOP:], frame_count)
    power = harmonic_power + density @ envelope_grid.WIDTHS_HZ + _SILENT_POWER
    density /= power[:, None]
    noise = cepstrum.from_decibels(10 * np.log10(density + 10 ** (cepstrum.FLOOR_DB / 10 - 2)))
    nearest_voiced = nearest_voiced_frames(voiced)
    return Frames(
        f0_hz=f0_hz[nearest_voiced] if voiced.any() else np.full(frame_count, A4_HZ),
        voiced=voiced,
        loudness_db=10 * np.log10(power),
        harmonic_fraction=harmonic_power / power,
        harmonic=harmonic[nearest_voiced],
        noise=noise,
    )


def _voiced_segments(f0_hz: Floats) -> Iterator[tuple[int, int]]:
    """Yield the first frame and the end of each stretch whose pitch is present and continuous."""
    leaps = np.abs(np.diff(12 * np.log2(np.maximum(f0_hz, 1)))) > _LEAP_SEMITONES
    for first, end in itertools.pairwise([0, *(np.flatnonzero(leaps) + 1), len(f0_hz)]):
        if f0_hz[first] > 0:
            for start in range(first, end, _MAX_SEGMENT_FRAMES):
                yield start, min(start + _MAX_SEGMENT_FRAMES, end)


def nearest_voiced_frames(voiced: np.ndarray) -> Ints:
    """Return the index of the voiced frame nearest to each frame, or its own if none is voiced."""
    voiced_indexes, indexes = np.flatnonzero(voiced), np.arange(len(voiced))
    if not len(voiced_indexes):
        return indexes
    ranks = np.interp(indexes, voiced_indexes, np.arange(len(voiced_indexes)))
    return voiced_indexes[np.rint(ranks).astype(int)]
