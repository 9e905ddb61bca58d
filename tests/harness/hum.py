"""Mains hum to add to recordings."""

from collections.abc import Sequence

import numpy as np


def mains_hum(
    frames: int, rate_hz: int, hz: float, levels: Sequence[float], drift_hz: float = 0.05
) -> np.ndarray:
    """Return hum with these levels of harmonics and an RMS of 1. Its drift repeats every 17 s."""
    drifting_hz = hz + drift_hz * np.sin(2 * np.pi * np.arange(frames) / rate_hz / 17)
    phases = 2 * np.pi * np.cumsum(drifting_hz) / rate_hz
    sound = sum(level * np.sin(n * phases + n * n) for n, level in enumerate(levels, 1))
    return sound / sound.std()
