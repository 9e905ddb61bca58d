"""Reading, resampling and writing sound."""

from .reader import LONGEST_S, LONGEST_WHOLE_S, Mono, mono, offsets, read_mono, reading
from .streams import Window, resample, resampled
from .writer import Output, capacity_frames, check_output, writing
