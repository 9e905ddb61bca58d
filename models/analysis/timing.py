"""The time base of analysis. Frame n is centred on sample n * HOP."""

RATE_HZ = 48_000
HOP = 256
FRAME_RATE_HZ = RATE_HZ / HOP


def frame_count(samples: int) -> int:
    """Enough frames for the last to lie at or past the end."""
    return -(-samples // HOP) + 1
