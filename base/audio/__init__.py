"""Reading, resampling and writing sound files. Internal."""

from .reader import (
    MAX_DURATION_S,
    MAX_IN_MEMORY_S,
    MonoSource,
    dc_offsets,
    open_mono,
    open_reader,
    read_mono,
)
from .streams import SlidingWindow, resample, resample_blocks
from .writer import SoundWriter, capacity_frames, check_output, open_writer
