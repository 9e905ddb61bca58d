"""Butterworth filters as cascades of biquads, which run one sample at a time."""

import math

from ...base.jit import Record, Records, kernel


class Biquad(Record):
    """The coefficients and state of a second-order section, in transposed direct form II."""

    b0: float
    b1: float
    b2: float
    a1: float
    a2: float
    state_1: float
    state_2: float


def design_butterworth(sections: Records[Biquad], cutoff: float, high_pass: bool = False) -> None:
    """Set the biquads to one Butterworth filter, whose order is twice their number.

    `cutoff` is a fraction of the sample rate. The filter is low-pass unless `high_pass` is set.
    """
    warped = math.tan(math.pi * cutoff)
    for index, section in enumerate(sections):
        damping = 2 * math.sin(math.pi * (2 * index + 1) / (4 * len(sections)))
        scale = 1 / (1 + damping * warped + warped**2)
        section.b0 = section.b2 = scale if high_pass else scale * warped**2
        section.b1 = section.b0 * (-2 if high_pass else 2)
        section.a1 = 2 * (warped**2 - 1) * scale
        section.a2 = (1 - damping * warped + warped**2) * scale


@kernel
def filter_sample(sections: Records[Biquad], sample: float) -> float:
    """Pass one sample through each biquad in turn, and return the result."""
    for index in range(len(sections)):
        section = sections[index]
        out = section.b0 * sample + section.state_1 + 1e-30  # The offset prevents denormals.
        section.state_1 = section.b1 * sample - section.a1 * out + section.state_2
        section.state_2 = section.b2 * sample - section.a2 * out
        sample = out
    return sample
