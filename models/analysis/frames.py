"""A recording as frames of pitch, loudness and two envelopes."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...base.audio import SlidingWindow, resample
from ...base.jit import Floats
from ...voices import envelope_grid
from . import cepstrum, envelopes, partials, pitch
from .timing import HOP, RATE_HZ

SUSTAIN_RANGE_DB = 10.0  # of the peak
_PIECE, _MARGIN = 3_072, 192  # frames: 16 s and 1 s
_LONGEST_RUN = 1024  # frames measured at a time, which bounds memory
_LEAP_SEMITONES = 1.5
_SILENT_POWER = 1e-20


class Frames(NamedTuple):
    """Both envelopes are cepstra (frames, ORDER), relative to the frame's loudness."""

    f0_hz: Floats  # where there is no pitch, that of the nearest frame with one
    voiced: np.ndarray
    loudness_db: Floats  # RMS of harmonics and noise together, against full scale
    harmonic_fraction: Floats  # of the frame's power
    harmonic: Floats
    noise: Floats

    @property
    def pitch(self) -> Floats:
        """As MIDI numbers."""
        return 69 + 12 * np.log2(self.f0_hz / 440)

    @property
    def sustain_level_db(self) -> float:
        """The usual loudness while it sounds."""
        return sustain_level_db(self.loudness_db)

    def select(self, chosen: np.ndarray | slice) -> "Frames":
        return Frames(*(field[chosen] for field in self))


def sustain_level_db(loudness_db: Floats) -> float:
    return float(np.median(loudness_db[loudness_db >= loudness_db.max() - SUSTAIN_RANGE_DB]))


def analyse(audio: Floats, rate_hz: float) -> Frames:
    """Analyse one channel of one instrument that plays one note at a time."""
    sound = resample((audio - audio.mean()).astype(np.float32), rate_hz, RATE_HZ)
    return Frames(*map(np.concatenate, zip(*analyse_stream([sound]), strict=True)))


def analyse_stream(blocks: Iterable[Floats]) -> Iterator[Frames]:
    """Likewise, for a stream at the analysis rate. Each piece is analysed with its margins."""
    window = SlidingWindow(blocks)
    for first in itertools.count(0, _PIECE):
        start, end = max(first - _MARGIN, 0), first + _PIECE + _MARGIN
        sound = window.read(start * HOP, end * HOP)
        is_last = len(sound) < (end - start) * HOP
        frames = _analyse(sound - sound.mean() if len(sound) else np.zeros(1, np.float32))
        yield frames.select(slice(first - start, None if is_last else first - start + _PIECE))
        if is_last:
            return


def _analyse(audio: Floats) -> Frames:
    oversampled = resample(audio, RATE_HZ, partials.OVERSAMPLING * RATE_HZ)
    f0_hz = pitch.track(audio)
    voiced = f0_hz > 0
    count = len(f0_hz)

    harmonic = np.zeros((count, cepstrum.ORDER), np.float32)
    harmonic_power = np.zeros(count)
    residual = np.pad(audio, (HOP, 3 * HOP))
    for first, end in list(_runs(f0_hz)):
        # One more frame at each side lets neighbouring runs cross-fade.
        run = partials.measure(oversampled, first - 1, np.pad(f0_hz[first:end], 1, mode="edge"))
        n = np.arange(len(run.waveform))
        fade = np.minimum(np.minimum(n, n[::-1]) / HOP, 1)
        residual[first * HOP :][: len(n)] -= fade * run.waveform
        f0_hz[first:end], amplitudes = run.f0_hz[1:-1], run.amplitudes[1:-1]
        harmonic_power[first:end] = power = 0.5 * (amplitudes**2).sum(axis=1)
        amplitudes /= np.sqrt(power + _SILENT_POWER)[:, None]
        harmonic[first:end] = envelopes.true_envelope(f0_hz[first:end], amplitudes)

    density = envelopes.noise_density(residual[HOP:], count)
    power = harmonic_power + density @ envelope_grid.WIDTHS_HZ + _SILENT_POWER
    density /= power[:, None]
    noise = cepstrum.from_decibels(10 * np.log10(density + 10 ** (cepstrum.FLOOR_DB / 10 - 2)))
    nearest = _nearest(voiced)
    return Frames(
        f0_hz=f0_hz[nearest] if voiced.any() else np.full(count, 440.0),
        voiced=voiced,
        loudness_db=10 * np.log10(power),
        harmonic_fraction=harmonic_power / power,
        harmonic=harmonic[nearest],
        noise=noise,
    )


def _runs(f0_hz: Floats) -> Iterator[tuple[int, int]]:
    """The stretches over which the pitch is present and continuous."""
    leaps = np.abs(np.diff(12 * np.log2(np.maximum(f0_hz, 1)))) > _LEAP_SEMITONES
    for first, end in itertools.pairwise([0, *(np.flatnonzero(leaps) + 1), len(f0_hz)]):
        if f0_hz[first] > 0:
            for piece in range(first, end, _LONGEST_RUN):
                yield piece, min(piece + _LONGEST_RUN, end)


def _nearest(voiced: np.ndarray) -> np.ndarray:
    """For each frame, the index of the nearest voiced one."""
    places, frames = np.flatnonzero(voiced), np.arange(len(voiced))
    if not len(places):
        return frames
    return places[np.rint(np.interp(frames, places, np.arange(len(places)))).astype(int)]
