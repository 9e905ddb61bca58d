"""A part: a model, and parameters that ramp to where they were set."""

import math
from typing import Any

import numpy as np

from ....base.jit import Floats, Ints, Record, array, kernel
from ....models.instrument.model import LATENT_AXES
from ....models.spectral.anne import KNOBS
from ....patches.parameters import CORE_VALUE_COUNT, HARMONY_STEPS, INDEX, TABLE
from ....patches.scala import KEY_COUNT
from ....patches.scales import MAX_DEGREES
from ....voices import fm
from ..performer import note_stack
from . import note_expression, sources

PEDAL, SOSTENUTO, GAMAKA = INDEX["pedal"], INDEX["sostenuto"], INDEX["gamaka"]
# What a part holds by address: any may be 0.
MODEL, MORPH, SPECTRA, EFFECT, CONTOUR, PATH, TUNING, ROUTES, SLOTS = range(9)
NO_KEY = -1.0
COUNT = len(TABLE)
_SMOOTHING_S = np.array([parameter.smoothing_ms / 1000 for parameter in TABLE])
LOWEST = np.array([parameter.lowest for parameter in TABLE], float)
HIGHEST = np.array([parameter.highest for parameter in TABLE], float)

# The same numbers by name and by index, and some of them as arrays: (first index, length).
_ARRAYS = {
    "all": (0, CORE_VALUE_COUNT),
    "latent": (INDEX["latent_1"], LATENT_AXES),
    "harmony_steps": (INDEX["harmony_1_steps"], len(HARMONY_STEPS)),
    "effect_knobs": (INDEX["effect_a"], KNOBS),
    "effect_splits": (INDEX["effect_split_1"], KNOBS - 1),
    "degrees": (COUNT, MAX_DEGREES),
    "ways": (COUNT + MAX_DEGREES, MAX_DEGREES),
}
_FIRSTS = [first for first, _ in _ARRAYS.values()]
_LAYOUT = np.dtype(
    {
        "names": [*INDEX, *_ARRAYS, "fm"],
        "formats": [*["f8"] * COUNT, *(("f8", n) for _, n in _ARRAYS.values()), fm.Settings.dtype],
        "offsets": [8 * n for n in (*range(COUNT), *_FIRSTS, INDEX[fm.PARAMETER_NAMES[0]])],
    },
    align=True,
)


class ParamValues(Record, dtype=_LAYOUT):
    def __getattr__(self, name: str) -> Any: ...


class Part(Record):
    values: ParamValues  # what has ramped so far, plus the offsets of its routes
    ramped: Floats = array(np.float64, COUNT)
    offsets: Floats = array(np.float64, COUNT)
    modulated: int
    changes: int  # counts those of `now`
    targets: Floats = array(np.float64, COUNT)
    swayed: int  # the parameter that is moved away from where it was set
    sway: float  # as a share of its range
    ramping: int
    loaded: Ints = array(np.int64, SLOTS)
    gamakas: int  # how often one was called for
    keys: note_stack.Keys
    touches: note_expression.Memory
    sources: sources.OfPart
    retuned: Floats = array(np.float64, KEY_COUNT)  # semitones, by MIDI's tuning messages
    sung_tonic: float  # or 0
    last_key: float  # or NO_KEY
    glide_key: float  # where the next note is asked to slide from, or NO_KEY
    cancelled: int  # notes that were sent before this event never start
    voices: int  # how many sound
    newest: int  # the voice of the last note
    silence_count: int  # how often it was silenced


@kernel
def set_value(part: Record, index: int, value: float) -> None:
    part.changes += 1
    if index >= COUNT:
        part.values.all[index] = value
        return
    part.targets[index] = value
    part.gamakas += index == GAMAKA
    part.ramping = True
    if not part.voices or not _SMOOTHING_S[index]:
        _move(part, index, _goal(part, index))


@kernel
def _move(part: Record, index: int, value: float) -> None:
    part.ramped[index] = part.values.all[index] = value
    if part.offsets[index]:
        part.values.all[index] = min(
            max(value + part.offsets[index], LOWEST[index]), HIGHEST[index]
        )


@kernel
def set_sway(part: Record, index: int, share: float) -> None:
    if index != part.swayed or share != part.sway:
        part.swayed, part.sway, part.ramping = index, share, True


@kernel
def _goal(part: Record, index: int) -> float:
    if index != part.swayed or not part.sway:
        return part.targets[index]
    lowest, highest = LOWEST[index], HIGHEST[index]
    return min(max(part.targets[index] + part.sway * (highest - lowest), lowest), highest)


@kernel
def ramp(part: Record, tick_s: float) -> None:
    if part.ramping:
        part.ramping = False
        part.changes += 1
        for index in range(COUNT):
            gap = _goal(part, index) - part.ramped[index]
            if abs(gap) > 1e-6 and part.voices and _SMOOTHING_S[index]:
                share = 1 - math.exp(-tick_s / _SMOOTHING_S[index])
                _move(part, index, part.ramped[index] + gap * share)
                part.ramping = True
            elif gap:
                _move(part, index, _goal(part, index))


@kernel
def amplitude(decibels: float) -> float:
    return math.exp(decibels * (math.log(10) / 20)) if decibels else 1.0
