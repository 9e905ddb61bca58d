"""The part of the engine's state that the mixer needs."""

import numpy as np

from ....base.jit import Floats, Record, Records, array
from ....base.units import TICK
from ....patches.parameters import OUTPUTS, PARTS
from ..modulation.part_params import Part
from ..threads.input_ring import InputRing
from .output import Output


class MixerState(Record):
    """The outputs, the parts and the time. Each layer above appends its own fields."""

    outputs: Records[Output] = array(Output, OUTPUTS)
    # This is the latest tick of all channels, summed. It is kept only for a follower.
    last_output: Floats = array(np.float32, TICK)
    parts: Records[Part] = array(Part, PARTS)
    input_ring: InputRing
    # These are set before the first block.
    rate_hz: float
    tick_s: float
    output_pairs: int
    # The follower's C function, which is called before each tick, or 0; and its user data.
    input_callback: int
    input_callback_data: int
    # Only the audio thread writes these.
    frame: int  # how many frames have been output
    fade_out_progress: float  # of the final fade of the whole output, from 0 to 1
    fade_out_step: float  # how far that advances with each frame
