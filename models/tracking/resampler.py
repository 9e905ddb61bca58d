"""Resampling from any rate to the tracker's 16 kHz. It removes DC, and delays by under 0.5 ms."""

import numpy as np

from ...base.jit import Floats, Record, Records, array, kernel
from ...voices.dsp.interpolation import catmull_rom
from . import filters

RATE_HZ = 16_000
HOP = 64  # samples at RATE_HZ from one analysis to the next
HOP_S = HOP / RATE_HZ
_RING_SIZE = 4096
_MAX_AMPLITUDE = 4.0


class Resampler(Record):
    """A streaming resampler, with a ring of its latest output."""

    ring: Floats = array(np.float32, _RING_SIZE)
    # The first section blocks DC, and the others are the anti-aliasing filter.
    sections: Records[filters.Biquad] = array(filters.Biquad, 4)
    recent: Floats = array(np.float64, 4)  # the last filtered input samples, oldest first
    step: float  # input samples for each output sample
    read_position: float  # where the next output sample lies, in input samples after `recent[1]`
    sample_count: int  # output samples so far


def prepare(resampler: Resampler, rate_hz: float) -> None:
    """Set up a zeroed resampler for input at `rate_hz`."""
    filters.design_butterworth(resampler.sections[:1], 45 / rate_hz, high_pass=True)
    filters.design_butterworth(resampler.sections[1:], min(5_000 / rate_hz, 0.45))
    resampler.step = rate_hz / RATE_HZ


@kernel
def push_sample(resampler: Resampler, sample: float) -> None:
    """Take one input sample, and append any output samples that it completes to the ring.

    A huge sample is clipped, and NaN, the one value that differs from itself, becomes 0.
    """
    sample = min(max(sample, -_MAX_AMPLITUDE), _MAX_AMPLITUDE) if sample == sample else 0.0
    recent = resampler.recent
    a, b, c, d = recent[1], recent[2], recent[3], filters.filter_sample(resampler.sections, sample)
    recent[0], recent[1], recent[2], recent[3] = a, b, c, d
    while resampler.read_position < 1:
        value = catmull_rom(a, b, c, d, resampler.read_position)
        resampler.ring[resampler.sample_count % _RING_SIZE] = value
        resampler.sample_count += 1
        resampler.read_position += resampler.step
    resampler.read_position -= 1


@kernel
def copy_newest_first(resampler: Resampler, end: int, out: Floats) -> None:
    """Fill `out` with the output samples that precede sample number `end`, newest first."""
    for age in range(len(out)):
        out[age] = resampler.ring[np.uint64((end - 1 - age) & (_RING_SIZE - 1))]
