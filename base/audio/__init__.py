"""Reading, resampling and writing sound files. Internal."""

from .mono import MAX_IN_MEMORY_S, MonoSource, dc_offsets, open_mono, read_mono
from .reader import MAX_DURATION_S, open_reader
from .streams import SlidingWindow, resample, resample_blocks
from .writer import SoundWriter, capacity_frames, check_output, open_writer
