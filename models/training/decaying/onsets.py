"""Finding where each pluck or stroke of a recording begins."""

import numpy as np

from ....base.jit import Floats
from . import spectra

_WINDOW_S, _HOP_S = 0.046, 0.01
_BLOCK_FRAMES = 2048  # A long file is transformed in blocks of this many frames.
# A frame is compared with the greatest of those from _MEMORY_FRAMES to _LAG_FRAMES before it.
_MEMORY_FRAMES, _LAG_FRAMES = 20, 5
_BAND_EDGES_HZ = np.geomspace(60, 12_000, 24)
# At an onset, at least this fraction of the power is new, or the median band rises by this much.
_MIN_NEW_FRACTION, _MIN_RISE_DB = 0.5, 10.0
_RANGE_DB = 40.0  # An onset that is further below the file's peak is not a note.
# An onset this far below the one before may be a beat or a knock, unless both the whole sound and
# the median band rise by _MIN_RISE_DB.
_WEAK_DB = 12.0
_MIN_GAP_S = 0.15  # Of two onsets that are closer, the weaker is the touch of a finger or a bounce.
_ONSET_FRACTION = 0.05  # A note begins where its waveform first passes this fraction of its peak.


def find(samples: Floats, rate_hz: float) -> list[int]:
    """Return the sample at which each sudden sound begins, in ascending order."""
    hop, length = round(_HOP_S * rate_hz), round(_WINDOW_S * rate_hz)
    starts = np.arange(-length, len(samples) - length, hop)
    blocks = np.split(starts, range(_BLOCK_FRAMES, len(starts), _BLOCK_FRAMES))
    total, new, rise_db = np.hstack([_novelty(samples, each, hop, rate_hz) for each in blocks])
    is_sudden = (new > _MIN_NEW_FRACTION * total) | (rise_db > _MIN_RISE_DB)
    candidates = np.flatnonzero(is_sudden & (total > total.max() * 10 ** (-_RANGE_DB / 10)))
    gap, is_free, frames = round(_MIN_GAP_S / _HOP_S), np.ones(len(starts), bool), []
    for frame in candidates[np.argsort(-new[candidates])]:
        if is_free[frame]:
            is_free[max(frame - gap, 0) : frame + gap] = False
            frames.append(frame)
    total_db, previous_db, found = spectra.to_db(total), -np.inf, set()
    for frame in sorted(frames):
        near = slice(max(frame - _LAG_FRAMES, 0), frame + _LAG_FRAMES)
        level_db = total_db[near].max()
        before_db = total_db[max(frame - _MEMORY_FRAMES, 0) : near.start].max(initial=-np.inf)
        is_plain = min(level_db - before_db, rise_db[near].max()) > _MIN_RISE_DB
        if is_plain or level_db > previous_db - _WEAK_DB:
            found.add(_refine(samples, int(starts[frame]) + length // 2, rate_hz))
            previous_db = level_db
    return sorted(found)


def _novelty(samples: Floats, starts: np.ndarray, hop: int, rate_hz: float) -> Floats:
    """Return three rows: each frame's power, its new power, and its median band's rise in dB."""
    earlier = starts[0] - hop * np.arange(_MEMORY_FRAMES, 0, -1)
    taper = spectra.window(round(_WINDOW_S * rate_hz), 1)
    power = spectra.powers(samples, np.concatenate([earlier, starts]), taper)
    edges = np.unique(np.searchsorted(spectra.frequencies_hz(power, rate_hz), _BAND_EDGES_HZ))
    power = power[:, : edges[-1]].astype(np.float32)
    bands = np.add.reduceat(power, edges[:-1], axis=1)
    now = slice(_MEMORY_FRAMES, None)
    new = np.maximum(power[now] - 2 * _recent_maximum(power), 0).sum(axis=1)
    rise_db = np.median(spectra.to_db(bands[now]) - spectra.to_db(_recent_maximum(bands)), axis=1)
    return np.array([power[now].sum(axis=1), new, rise_db])


def _recent_maximum(rows: Floats) -> Floats:
    """Return the maximum of the earlier rows, for each row after the first _MEMORY_FRAMES."""
    count = len(rows) - _MEMORY_FRAMES
    greatest = rows[:count].copy()
    for first in range(1, _MEMORY_FRAMES - _LAG_FRAMES + 1):
        np.maximum(greatest, rows[first : first + count], out=greatest)
    return greatest


def _refine(samples: Floats, near: int, rate_hz: float) -> int:
    """Return the first sample before or about `near` that stands out from the sound before it.

    The slope is tried too, since it shows a pluck on top of a low note that still rings.
    """
    first, span = max(near - round(0.09 * rate_hz), 0), round(0.14 * rate_hz)
    before = min(first, round(0.04 * rate_hz))
    excerpt, found = samples[first - before : first + span], []
    for size in np.abs(excerpt), np.abs(np.diff(excerpt, prepend=excerpt[0])):
        earlier, peak = size[:before].max(initial=0), size[before:].max()
        index = first + int(np.argmax(size[before:] >= max(_ONSET_FRACTION * peak, 1.5 * earlier)))
        if 1.5 * earlier <= _ONSET_FRACTION * peak:
            return index
        if 1.5 * earlier < peak:
            found.append(index)
    return min(found, default=max(near - round(_WINDOW_S * rate_hz / 2), 0))
