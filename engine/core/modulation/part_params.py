"""A part, and the smoothing of its parameters towards the values that were set. Audio thread."""

import math

import numpy as np

from ....base.jit import Floats, Ints, Record, array, kernel
from ....patches.parameters import INDEX, TABLE
from ....patches.scala import KEY_COUNT
from ..threads.cursor import Cursor
from .note_expression import ExpressionMemory
from .param_values import COUNT, HIGHEST, LOWEST, ParamValues
from .sources import PartSources

PEDAL, SOSTENUTO, GAMAKA = INDEX["pedal"], INDEX["sostenuto"], INDEX["gamaka"]
ARTICULATION = INDEX["articulation"]
# The slots of `Part.loaded`.
MORPH_MODEL, EFFECT, CONTOUR, PATH, TUNING, ROUTES, MAPPINGS, SLOT_COUNT = range(8)
_SMOOTHING_S = np.array([parameter.smoothing_ms / 1000 for parameter in TABLE])


class Part(Record):
    """One of the engine's instruments: a patch, and the controls that its notes share."""

    values: ParamValues  # the smoothed values, plus the offsets
    smoothed: Floats = array(np.float64, COUNT)
    offsets: Floats = array(np.float64, COUNT)  # from the modulation matrix
    is_modulated: bool  # whether any offset may differ from 0
    change_count: int  # It rises when `values` changes, so that notes know when to copy them.
    targets: Floats = array(np.float64, COUNT)  # the values that were set
    # The accompanist can move one parameter from its target, by a fraction of its range.
    offset_param: int
    param_offset: float
    is_smoothing: bool  # whether any parameter has yet to reach its target
    kind: int  # the voice kind of new notes
    model: int  # the address of their packed model, or 0 for a kind that has none
    loaded: Ints = array(np.int64, SLOT_COUNT)  # the addresses of packed records; 0 if empty
    gamaka_count: int  # how often `gamaka` was set; each time restarts the notes' ornaments
    expression_memory: ExpressionMemory
    sources: PartSources
    retuned: Floats = array(np.float64, KEY_COUNT)  # in semitones, from MIDI's tuning messages
    sung_tonic: float  # the singer's tonic as a MIDI pitch, or 0 if it is not known
    voice_count: int  # how many of its voices sound
    silence_count: int  # how often it was silenced
    # `settings.py` keeps these.
    patch_values: Floats = array(np.float64, COUNT)
    is_set_by_patch: Ints = array(np.int8, COUNT)
    is_pinned: Ints = array(np.int8, COUNT)
    stamps: Ints = array(np.int64, COUNT)  # 0 for a parameter that MIDI has never set
    last_stamp: Cursor
    has_breath_controller: bool  # whether MIDI has lowered `breath` since its last reset
    breath_reset_count: int


@kernel
def set_value(part: Part, index: int, value: float) -> None:
    """Set a parameter's target. The value jumps there if no note sounds, or if it is a switch."""
    part.change_count += 1
    if index >= COUNT:
        part.values.by_index[index] = value
        return
    part.targets[index] = value
    part.gamaka_count += index == GAMAKA
    part.is_smoothing = True
    if not part.voice_count or not _SMOOTHING_S[index]:
        _store(part, index, _target(part, index))


@kernel
def set_param_offset(part: Part, index: int, fraction: float) -> None:
    """Move one parameter from its target by a fraction of its range, in place of any other."""
    if index != part.offset_param or fraction != part.param_offset:
        part.offset_param, part.param_offset, part.is_smoothing = index, fraction, True


@kernel
def smooth(part: Part, tick_s: float) -> None:
    """Move every parameter one tick towards its target."""
    if part.is_smoothing:
        part.is_smoothing = False
        part.change_count += 1
        for index in range(COUNT):
            gap = _target(part, index) - part.smoothed[index]
            if abs(gap) > 1e-6 and part.voice_count and _SMOOTHING_S[index]:
                coefficient = 1 - math.exp(-tick_s / _SMOOTHING_S[index])
                _store(part, index, part.smoothed[index] + gap * coefficient)
                part.is_smoothing = True
            elif gap:
                _store(part, index, _target(part, index))


@kernel
def _target(part: Part, index: int) -> float:
    """Return a parameter's target, with the accompanist's offset."""
    if index != part.offset_param or not part.param_offset:
        return part.targets[index]
    lowest, highest = LOWEST[index], HIGHEST[index]
    return min(max(part.targets[index] + part.param_offset * (highest - lowest), lowest), highest)


@kernel
def _store(part: Part, index: int, value: float) -> None:
    """Store a parameter's smoothed value, and its value with the matrix's offset."""
    part.smoothed[index] = part.values.by_index[index] = value
    if part.offsets[index]:
        modulated = value + part.offsets[index]
        part.values.by_index[index] = min(max(modulated, LOWEST[index]), HIGHEST[index])
