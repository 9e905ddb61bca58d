"""aubio's pitch tracker, for comparison with Vapar's."""

import numpy as np

from harness.measures import RATE_HZ


def aubio_track(sound: np.ndarray, hop: int = 192) -> tuple[np.ndarray, np.ndarray]:
    """Return times in seconds and pitches in hertz from `yinfft`, at Vapar's hop of 4 ms."""
    import aubio

    detector = aubio.pitch("yinfft", 2048, hop, RATE_HZ)
    detector.set_silence(-45)
    hops = sound[: len(sound) // hop * hop].astype(np.float32).reshape(-1, hop)
    hz = np.array([detector(block)[0] for block in hops], float)
    return np.arange(1, len(hops) + 1) * hop / RATE_HZ, hz
