"""When notes begin in a recording, and a patch whose notes make that plain."""

import numpy as np

# Short, dry and still, so that silence parts the notes.
STACCATO_SETTINGS = {"attack_ms": 1, "release_ms": 5, "reverb": 0, "noise_db": -90}
STACCATO_OPTIONS = [
    word for name, value in STACCATO_SETTINGS.items() for word in ("--set", f"{name}={value}")
]
_THRESHOLD, _REST_S = 1e-5, 0.01


def onsets_s(sound: np.ndarray, rate_hz: int) -> np.ndarray:
    """The first sample above -100 dB after each silence."""
    loud = np.flatnonzero(np.abs(sound) > _THRESHOLD)
    return loud[np.diff(loud, prepend=-rate_hz) > _REST_S * rate_hz] / rate_hz
