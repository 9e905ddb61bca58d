"""Separating a recording of any length, one chunk at a time."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ...base import audio
from ...base.jit import Floats
from ..analysis.timing import RATE_HZ
from ..instrument.model import Model
from . import levels, melody, networks, spectra, timbre
from .blend import blend
from .presence import Evidence, has_notes

_MAX_CHUNK = 12 * RATE_HZ  # The timbre and any drone are learned anew in each chunk.
_MARGIN = 64 * spectra.HOP  # the context on each side of a chunk, in samples
_FADE = 8 * spectra.HOP  # Each chunk fades in over the end of the one before.
_SILENT_RMS = 1e-6


def separate(
    source: audio.MonoSource,
    model: Model,
    evidence: Evidence,
    on_progress: Callable[[float], None] = lambda _: None,
) -> Iterator[tuple[Floats, Floats]]:
    """Yield blocks of the instrument and of the rest, which add up to the source without its DC.

    What is heard of the instrument is added to `evidence`. `on_progress` is called with each
    further fraction of the work.
    """

    def mixture() -> Iterator[Floats]:
        """Return the source's blocks without their DC offset."""
        return (block - np.float32(source.dc_offset) for block in source.blocks())

    ahead, behind = itertools.tee(mixture())
    length = -(-source.frames * RATE_HZ // source.rate_hz)
    chunks = _chunks(audio.resample_blocks(ahead, source.rate_hz, RATE_HZ), length, model, evidence)
    window, first = audio.SlidingWindow(behind), 0
    # Resampling can lose a sample at the end.
    padded = itertools.chain(chunks, [np.zeros(spectra.SIZE, np.float32)])
    for block in audio.resample_blocks(padded, RATE_HZ, source.rate_hz):
        if len(whole := window.read(first, first + len(block))):
            yield block[: len(whole)], whole - block[: len(whole)]
            first += len(whole)
            on_progress(len(whole) / source.frames)


def _chunks(
    blocks: Iterable[Floats], length: int, model: Model, evidence: Evidence
) -> Iterator[Floats]:
    """Yield the instrument in a stream of about `length` samples at RATE_HZ, in equal chunks."""
    window, overlap = audio.SlidingWindow(blocks), np.zeros(0, np.float32)
    edges = np.linspace(0, length, -(-length // _MAX_CHUNK) + 1).astype(int)
    for first, end in itertools.pairwise(edges.tolist()):
        start = max(first - _MARGIN, 0)
        inner = slice(first - start, end - start)
        instrument = _separate_chunk(window.read(start, end + _MARGIN), inner, model, evidence)
        chunk = instrument[inner]
        chunk[: len(overlap)] += np.linspace(1, 0, len(overlap)) * (overlap - chunk[: len(overlap)])
        overlap = instrument[inner.stop :][:_FADE]
        yield chunk


def _separate_chunk(sound: Floats, inner: slice, model: Model, evidence: Evidence) -> Floats:
    """Return the instrument in a sound. Only the samples `inner` count as evidence."""
    if not len(sound) or (rms := np.float32(sound.std(dtype=float))) < _SILENT_RMS:
        return np.zeros_like(sound)
    mixture = spectra.analyse(sound / rms)
    line = melody.track(mixture, model, networks.shipped("pitch"))
    if not has_notes(line):
        return np.zeros_like(sound)
    fitted = timbre.fit(mixture, line, model)
    evidence.add(line, fitted, slice(inner.start // spectra.HOP, inner.stop // spectra.HOP))
    played = spectra.transform(timbre.play(fitted, line, len(sound)))
    features = levels.features(mixture, line, fitted, played)
    gains = levels.gains(features, networks.shipped("levels"))
    return spectra.invert(blend(mixture.spectra, played, gains), len(sound)) * rms
