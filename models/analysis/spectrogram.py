"""A small spectrogram of a note's start, which a model keeps for pictures."""

import numpy as np

from ...base.audio import resample
from ...base.jit import Floats

ROWS, COLUMNS = 256, 150
TOP_HZ, SECONDS = 8_000, 3.0
FLOOR_DB = -90.0
_SIZE = 2 * ROWS


def compute_db(
    audio: Floats, rate_hz: float, seconds: float = SECONDS, columns: int = COLUMNS
) -> Floats:
    """(ROWS, columns), in decibels against the strongest cell."""
    length = int(seconds * 2 * TOP_HZ)
    audio = resample(audio[: int(seconds * rate_hz)], rate_hz, 2 * TOP_HZ)[:length]
    padded = np.pad(audio, (ROWS, length + ROWS - len(audio)))
    pieces = np.lib.stride_tricks.sliding_window_view(padded, _SIZE)[
        np.arange(columns) * length // columns
    ]
    levels_db = 20 * np.log10(np.abs(np.fft.rfft(pieces * np.blackman(_SIZE)))[:, :ROWS].T + 1e-12)
    return np.maximum(levels_db - levels_db.max(), FLOOR_DB)
