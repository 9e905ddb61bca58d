"""Other pitch trackers."""

import numpy as np

from harness.measures import RATE_HZ


def aubio_track(sound: np.ndarray, hop: int = 192) -> tuple[np.ndarray, np.ndarray]:
    """Seconds and hertz from `yinfft`, live, at Vapar's hop of 4 ms."""
    import aubio

    detector = aubio.pitch("yinfft", 2048, hop, RATE_HZ)
    detector.set_silence(-45)
    hops = sound[: len(sound) // hop * hop].astype(np.float32).reshape(-1, hop)
    hz = np.array([detector(each)[0] for each in hops], float)
    return np.arange(1, len(hops) + 1) * hop / RATE_HZ, hz
