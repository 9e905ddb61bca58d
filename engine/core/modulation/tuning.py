"""From a key to its pitch. Both are MIDI numbers, and a key may lie between two."""

import math

import numpy as np

from ....base.jit import Floats, Ints, Record, array, kernel, new_record, record_at
from ....patches.parameters import TUNINGS
from ....patches.scala import KEY_COUNT, Tuning
from . import part_params

_JUST, _SCALA = TUNINGS.index("just"), TUNINGS.index("scala")
_RATIOS = (1, 16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 45 / 32, 3 / 2, 8 / 5, 5 / 3, 9 / 5, 15 / 8)
_JUST_SHIFTS = 12 * np.log2(_RATIOS) - np.arange(12)


class TuningTable(Record):
    pitches: Floats = array(np.float64, KEY_COUNT)
    sounds: Ints = array(np.int64, KEY_COUNT)


_table_at = record_at(TuningTable)


def pack(tuning: Tuning) -> Record:
    packed = new_record(TuningTable)
    packed["pitches"][:], packed["sounds"][:] = tuning
    return packed


@kernel
def sounds(part: Record, key: float) -> bool:
    table = part.loaded[part_params.TUNING]
    return part.values.tuning != _SCALA or not table or _table_at(table).sounds[round(key)] != 0


@kernel
def pitch_of(part: Record, values: Record, key: float) -> float:
    lower = min(max(int(key), 0), KEY_COUNT - 2)
    below, above = _of_whole(part, values, lower), _of_whole(part, values, lower + 1)
    pitch = below + (above - below) * (key - lower)
    sung = values.tuning == _JUST and not values.tonic and part.sung_tonic
    if values.reference_hz == 440 or sung:
        return pitch
    return pitch + 12 * math.log2(values.reference_hz / 440)


@kernel
def _of_whole(part: Record, values: Record, key: int) -> float:
    pitch = key + part.retuned[key]
    if values.tuning == _JUST:
        tonic = values.tonic or part.sung_tonic  # C, if there is neither
        return pitch + tonic - round(tonic) + _JUST_SHIFTS[(key - round(tonic)) % 12]
    if values.tuning == _SCALA and part.loaded[part_params.TUNING]:
        return pitch - key + _table_at(part.loaded[part_params.TUNING]).pitches[key]
    return pitch
