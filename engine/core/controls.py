"""A part: a model, and parameters that ramp to where they were set."""

import math

import numpy as np

from ...models.model import AXES
from ...patches.parameters import CELLS, HARMONY_STEPS, INDEX, TABLE
from ...patches.scales import MAX_DEGREES
from ...voices.jit import Record, kernel, record_dtype
from . import keys

PARTS = 16
PEDAL, GAMAKA = INDEX["pedal"], INDEX["gamaka"]
# What a part holds by address: two packed models and two courses. All but the first may be 0.
MODEL, MORPH, CONTOUR, PATH, SLOTS = range(5)
_COUNT = len(TABLE)
_SMOOTHING_S = np.array([parameter.smoothing_ms / 1000 for parameter in TABLE])
_RANGES = np.array([(parameter.lowest, parameter.highest) for parameter in TABLE], float)

# The same numbers by name and by index, and some of them as arrays: (first index, length).
_ARRAYS = {
    "all": (0, CELLS),
    "latent": (INDEX["latent_1"], AXES),
    "harmony_steps": (INDEX["harmony_1_steps"], len(HARMONY_STEPS)),
    "degrees": (_COUNT, MAX_DEGREES),
    "ways": (_COUNT + MAX_DEGREES, MAX_DEGREES),
}
VALUES = np.dtype(
    {
        "names": [*INDEX, *_ARRAYS],
        "formats": [np.float64] * _COUNT + [(np.float64, n) for _, n in _ARRAYS.values()],
        "offsets": [*range(0, 8 * _COUNT, 8), *(8 * first for first, _ in _ARRAYS.values())],
    },
    align=True,
)
PART = record_dtype(
    ("now", VALUES),
    ("targets", np.float64, _COUNT),
    ("swayed", np.int64),  # the parameter that is moved away from where it was set
    ("sway", np.float64),  # as a share of its range
    ("ramping", np.int64),
    ("loaded", np.int64, SLOTS),
    ("gamakas", np.int64),  # how often one was called for
    ("keys", keys.KEYS),
    ("voices", np.int64),  # how many sound
    ("newest", np.int64),  # the voice of the last note
    ("cuts", np.int64),  # how often it was silenced
)


@kernel
def set_value(part: Record, index: int, value: float) -> None:
    if index >= _COUNT:
        part.now.all[index] = value
        return
    part.targets[index] = value
    part.gamakas += index == GAMAKA
    part.ramping = True
    if not part.voices or not _SMOOTHING_S[index]:
        part.now.all[index] = _goal(part, index)


@kernel
def set_sway(part: Record, index: int, share: float) -> None:
    if index != part.swayed or share != part.sway:
        part.swayed, part.sway, part.ramping = index, share, True


@kernel
def _goal(part: Record, index: int) -> float:
    if index != part.swayed or not part.sway:
        return part.targets[index]
    lowest, highest = _RANGES[index, 0], _RANGES[index, 1]
    return min(max(part.targets[index] + part.sway * (highest - lowest), lowest), highest)


@kernel
def ramp(part: Record, tick_s: float) -> None:
    if part.ramping:
        part.ramping = False
        for index in range(_COUNT):
            gap = _goal(part, index) - part.now.all[index]
            if abs(gap) > 1e-6 and part.voices and _SMOOTHING_S[index]:
                part.now.all[index] += gap * (1 - math.exp(-tick_s / _SMOOTHING_S[index]))
                part.ramping = True
            else:
                part.now.all[index] = _goal(part, index)


@kernel
def amplitude(decibels: float) -> float:
    return math.exp(decibels * (math.log(10) / 20))
