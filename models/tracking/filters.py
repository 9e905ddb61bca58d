"""Butterworth filters, a sample at a time."""

import math

from ...base.jit import Record, kernel


class Biquad(Record):
    b0: float
    b1: float
    b2: float
    a1: float
    a2: float
    first: float
    second: float


def butterworth(sections: Record, cutoff: float, high_pass: bool = False) -> None:
    """Fill an array of biquads. `cutoff` is a share of the sample rate."""
    warped = math.tan(math.pi * cutoff)
    for index, section in enumerate(sections):
        damping = 2 * math.sin(math.pi * (2 * index + 1) / (4 * len(sections)))
        scale = 1 / (1 + damping * warped + warped**2)
        section["b0"] = section["b2"] = scale if high_pass else scale * warped**2
        section["b1"] = section["b0"] * (-2 if high_pass else 2)
        section["a1"] = 2 * (warped**2 - 1) * scale
        section["a2"] = (1 - damping * warped + warped**2) * scale


@kernel
def run(sections: Record, sample: float) -> float:
    for index in range(len(sections)):
        section = sections[index]
        out = section.b0 * sample + section.first + 1e-30  # which keeps denormals away
        section.first = section.b1 * sample - section.a1 * out + section.second
        section.second = section.b2 * sample - section.a2 * out
        sample = out
    return sample
