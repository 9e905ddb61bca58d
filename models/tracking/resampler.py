"""From any sample rate to the tracker's own, without DC, and with a delay of under 0.5 ms."""

import numpy as np

from ...base.jit import Floats, Record, Records, array, kernel
from . import filters

RATE_HZ = 16_000
HOP = 64
HOP_S = HOP / RATE_HZ
_SIZE = 4096
_LOUDEST = 4.0


class Intake(Record):
    ring: Floats = array(np.float32, _SIZE)
    sections: Records[filters.Biquad] = array(filters.Biquad, 4)
    recent: Floats = array(np.float64, 4)  # filtered, oldest first
    step: float  # given samples to one of ours
    place: float  # of our next sample, past recent[1]
    count: int


def prepare(intake: Record, rate_hz: float) -> None:
    filters.butterworth(intake["sections"][:1], 45 / rate_hz, high_pass=True)
    filters.butterworth(intake["sections"][1:], min(5_000 / rate_hz, 0.45))
    intake["step"] = rate_hz / RATE_HZ


@kernel
def take(intake: Record, sample: float) -> None:
    sample = min(max(sample, -_LOUDEST), _LOUDEST) if sample == sample else 0.0  # NaN is not itself
    recent = intake.recent
    a, b, c, d = recent[1], recent[2], recent[3], filters.run(intake.sections, sample)
    recent[0], recent[1], recent[2], recent[3] = a, b, c, d
    while intake.place < 1:
        x = intake.place  # Catmull-Rom
        curve = c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a))
        intake.ring[intake.count % _SIZE] = b + 0.5 * x * curve
        intake.count += 1
        intake.place += intake.step
    intake.place -= 1


@kernel
def copy_back(intake: Record, end: int, out: Floats) -> None:
    """The samples before number `end`, newest first."""
    for age in range(len(out)):
        out[age] = intake.ring[np.uint64((end - 1 - age) & (_SIZE - 1))]
