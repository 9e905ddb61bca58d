"""The pitch that a part's tuning gives to a key. Any render thread.

Keys and pitches are MIDI numbers, and a key may lie between two whole ones.
"""

import math

import numpy as np

from ....base.jit import Floats, Ints, Record, array, kernel, new_record, record_at
from ....base.units import A4_HZ
from ....patches.parameters import TUNINGS
from ....patches.scala import KEY_COUNT, Tuning
from . import part_params
from .param_values import ParamValues
from .part_params import Part

_JUST, _SCALA = TUNINGS.index("just"), TUNINGS.index("scala")
_RATIOS = (1, 16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 45 / 32, 3 / 2, 8 / 5, 5 / 3, 9 / 5, 15 / 8)
_JUST_SHIFTS = 12 * np.log2(_RATIOS) - np.arange(12)  # in semitones, from equal temperament


class TuningTable(Record):
    """A Scala tuning: each key's pitch, and whether its keyboard map lets the key sound."""

    pitches: Floats = array(np.float64, KEY_COUNT)
    is_mapped: Ints = array(np.int64, KEY_COUNT)


_table_at = record_at(TuningTable)


def pack(tuning: Tuning) -> TuningTable:
    """Return a patch's tuning as a new record."""
    packed = new_record(TuningTable)
    packed.pitches[:], packed.is_mapped[:] = tuning
    return packed


@kernel
def is_mapped(part: Part, key: float) -> bool:
    """Return whether a key sounds. A Scala keyboard map can leave keys out."""
    table = part.loaded[part_params.TUNING]
    return part.values.tuning != _SCALA or not table or _table_at(table).is_mapped[round(key)] != 0


@kernel
def pitch_of(part: Part, values: ParamValues, key: float) -> float:
    """Return a key's pitch. `reference_hz` shifts it, unless the tuning rests on a sung tonic."""
    lower = min(max(int(key), 0), KEY_COUNT - 2)
    pitch = _whole_key_pitch(part, values, lower)
    if key != lower:
        pitch += (_whole_key_pitch(part, values, lower + 1) - pitch) * (key - lower)
    follows_singer = values.tuning == _JUST and not values.tonic and part.sung_tonic
    if values.reference_hz == A4_HZ or follows_singer:
        return pitch
    return pitch + 12 * math.log2(values.reference_hz / A4_HZ)


@kernel
def _whole_key_pitch(part: Part, values: ParamValues, key: int) -> float:
    """Return the pitch of a whole key, before `reference_hz` is applied."""
    pitch = key + part.retuned[key]
    if values.tuning == _JUST:
        tonic = values.tonic or part.sung_tonic  # With neither, the tonic is 0, which is C.
        return pitch + tonic - round(tonic) + _JUST_SHIFTS[(key - round(tonic)) % 12]
    if values.tuning == _SCALA and part.loaded[part_params.TUNING]:
        return pitch - key + _table_at(part.loaded[part_params.TUNING]).pitches[key]
    return pitch
