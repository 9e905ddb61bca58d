"""Finding where a note's free decay ends, at a cut, a fade or a damper."""

from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from . import spectra

_HOP_S, _WINDOW_S = 0.01, 0.06
_EARLIEST_S = 0.25  # Before this, a note's own decay may still be gathering speed.
_CUT_S = 0.03  # So much of any recording's end is not trusted.
_RANGE_DB = 80.0
# A free decay is never steeper for long than its slope so far times the first, plus the second.
_STEEPER, _MARGIN_DB_PER_S = 1.5, 2.0
# An ending falls _MIN_DROP_DB below that line within one of these numbers of frames.
_HORIZONS, _MIN_DROP_DB = (8, 15, 30, 60, 100), 12.0
_BACKGROUND_FRAMES, _BACKGROUND_DB = 15, 4.0  # Background is this steady for this long.


class Ending(NamedTuple):
    """How a note ends."""

    free_s: float  # the length of the free decay
    damper_db_per_s: float  # what a damper then adds to the slope; 0 if there is no sign of one


def find(samples: Floats, rate_hz: float) -> Ending:
    """Return the ending of a note that begins with the samples.

    A fade silences the recording's background too, so a quick fall counts as a damper's only if
    the background is heard after it.
    """
    hop = round(_HOP_S * rate_hz)
    raw_db = spectra.to_db(spectra.running_mean_square(samples, round(_WINDOW_S * rate_hz), hop))
    raw_db -= raw_db.max()
    # The greatest level from each frame on has no dips where partials beat.
    level_db = np.maximum.accumulate(raw_db[::-1])[::-1]
    count = int((level_db > -_RANGE_DB).sum())
    frames = np.arange(count)
    padded_db = np.concatenate([level_db, np.full(max(_HORIZONS), -np.inf)])
    recent = (level_db[:count] - level_db[frames * 2 // 3]) / np.maximum(frames / 3, 1)
    slope = np.minimum(level_db[:count] / np.maximum(frames, 1), recent)
    limit = _STEEPER * slope - _MARGIN_DB_PER_S * _HOP_S
    drops_db = np.array([level_db[:count] + limit * n - padded_db[frames + n] for n in _HORIZONS])
    is_ending = (drops_db[:2].min(axis=0) > 0) & (drops_db.max(axis=0) > _MIN_DROP_DB)
    is_ending &= frames >= _EARLIEST_S / _HOP_S
    whole_s = min(count * _HOP_S + _WINDOW_S, len(samples) / rate_hz - _CUT_S)
    if not is_ending.any():
        return Ending(whole_s, 0.0)
    first = int(is_ending.argmax())
    damper_db_per_s = min(_damped_slope(raw_db[first:]) - slope[first], 0) / _HOP_S
    return Ending(min(first * _HOP_S + _WINDOW_S, whole_s), float(damper_db_per_s))


def _damped_slope(level_db: Floats) -> float:
    """Return the decibels a frame of a fall that ends in steady background, or else 0."""
    if len(level_db) <= _BACKGROUND_FRAMES:
        return 0.0
    spans = np.lib.stride_tricks.sliding_window_view(level_db, _BACKGROUND_FRAMES)
    is_background = (np.ptp(spans, axis=1) < _BACKGROUND_DB) & (spans[:, 0] > -1.25 * _RANGE_DB)
    is_background &= spans[:, 0] < level_db[0] - _MIN_DROP_DB - _BACKGROUND_DB
    if not is_background.any():
        return 0.0
    depth_db = min(level_db[0] - spans[is_background.argmax(), 0] - _BACKGROUND_DB, 30)
    upper, lower = (int(np.argmax(level_db < level_db[0] - x * depth_db)) for x in (0.25, 1))
    return float((level_db[lower] - level_db[upper]) / max(lower - upper, 1))
