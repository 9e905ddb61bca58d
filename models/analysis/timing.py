"""The time base of the analysis. Frame n is centred on sample n * HOP."""

RATE_HZ = 48_000
HOP = 256  # samples from one frame to the next
FRAME_RATE_HZ = RATE_HZ / HOP


def frame_count(sample_count: int) -> int:
    """Return how many frames a sound needs for the last frame to lie at or past its end."""
    return -(-sample_count // HOP) + 1
