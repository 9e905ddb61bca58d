"""Onset detection, and the patch settings that make onsets easy to detect."""

import numpy as np

# Notes are short, with no reverb or noise, so that silence separates them.
STACCATO_SETTINGS = {"attack_ms": 1, "release_ms": 5, "reverb": 0, "noise_db": -90}
STACCATO_OPTIONS = [
    word for name, value in STACCATO_SETTINGS.items() for word in ("--set", f"{name}={value}")
]
_THRESHOLD, _MIN_SILENCE_S = 1e-5, 0.01


def onsets_s(sound: np.ndarray, rate_hz: int) -> np.ndarray:
    """Return the time of the first sample above -100 dB after each silence."""
    loud = np.flatnonzero(np.abs(sound) > _THRESHOLD)
    return loud[np.diff(loud, prepend=-rate_hz) > _MIN_SILENCE_S * rate_hz] / rate_hz
