"""A small spectrogram of a sound's start, for plots. A model file stores one of a recorded note."""

import numpy as np

from ...base.audio import resample
from ...base.jit import Floats

ROWS, COLUMNS = 256, 150  # frequency bins, and the default number of frames
TOP_HZ = 8_000
SECONDS = 3.0  # the default duration
FLOOR_DB = -90.0
_FFT_SIZE = 2 * ROWS


def compute_db(
    audio: Floats, rate_hz: float, seconds: float = SECONDS, columns: int = COLUMNS
) -> Floats:
    """Return the spectrogram (ROWS, columns) of the first `seconds`, from 0 Hz to TOP_HZ.

    The levels are in decibels relative to the strongest cell, and no lower than FLOOR_DB.
    """
    length = int(seconds * 2 * TOP_HZ)
    audio = resample(audio[: int(seconds * rate_hz)], rate_hz, 2 * TOP_HZ)[:length]
    padded = np.pad(audio, (ROWS, length + ROWS - len(audio)))
    starts = np.arange(columns) * length // columns
    frames = np.lib.stride_tricks.sliding_window_view(padded, _FFT_SIZE)[starts]
    magnitudes = np.abs(np.fft.rfft(frames * np.blackman(_FFT_SIZE)))[:, :ROWS].T
    levels_db = 20 * np.log10(magnitudes + 1e-12)
    return np.maximum(levels_db - levels_db.max(), FLOOR_DB)
