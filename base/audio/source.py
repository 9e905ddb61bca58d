"""What a decoder gives to the reader."""

from collections.abc import Iterator
from typing import NamedTuple

from ..jit import Floats

BLOCK_SAMPLES = 1 << 17  # about how many samples a block holds, over all its channels
REMEDY = "save it as 16- or 24-bit WAV or FLAC"


class SoundSource(NamedTuple):
    """An open sound file with all its channels, whose float32 blocks can be read once."""

    blocks: Iterator[Floats]  # (frames, channels)
    rate_hz: int
    channels: int
    frames: int  # the length in the header, or 0 if the header gives none
