"""A part: a model, and parameters that ramp to where they were set."""

import math

import numpy as np

from ...models.model import AXES
from ...patches.parameters import INDEX, TABLE
from ...voices.jit import Record, kernel, record_dtype

PARTS = 16
PEDAL = INDEX["pedal"]
_COUNT = len(TABLE)
_SMOOTHING_S = np.array([parameter.smoothing_ms / 1000 for parameter in TABLE])

# The same numbers three ways: by name, by index, and the latent position as one array.
VALUES = np.dtype(
    {
        "names": [*INDEX, "all", "latent"],
        "formats": [*[np.float64] * _COUNT, (np.float64, _COUNT), (np.float64, AXES)],
        "offsets": [*range(0, 8 * _COUNT, 8), 0, 8 * INDEX["latent_1"]],
    },
    align=True,
)
PART = record_dtype(
    ("now", VALUES),
    ("targets", np.float64, _COUNT),
    ("ramping", np.int64),
    ("decoder", np.int64),  # the address of a packed model
    ("voices", np.int64),  # how many sound
    ("newest", np.int64),  # the voice of the last note
)


@kernel
def set_value(part: Record, index: int, value: float) -> None:
    part.targets[index] = value
    part.ramping = True
    if not part.voices or not _SMOOTHING_S[index]:
        part.now.all[index] = value


@kernel
def ramp(part: Record, tick_s: float) -> None:
    if part.ramping:
        part.ramping = False
        for index in range(_COUNT):
            gap = part.targets[index] - part.now.all[index]
            if abs(gap) > 1e-6 and part.voices:
                part.now.all[index] += gap * (1 - math.exp(-tick_s / _SMOOTHING_S[index]))
                part.ramping = True
            else:
                part.now.all[index] = part.targets[index]


@kernel
def amplitude(decibels: float) -> float:
    return math.exp(decibels * (math.log(10) / 20))
