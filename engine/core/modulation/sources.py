"""What modulates: LFOs, envelopes, and all that a performer moves. Each runs from 0 to 1."""

import math

import numpy as np

from ....base.jit import Floats, Ints, Record, array, kernel
from ....patches.parameters import ENVELOPES, INDEX, LFO_SHAPES, LFOS
from ....patches.routes import NOTE_SOURCES, PART_SOURCES
from ....voices.dsp import rng
from ....voices.dsp.fast_math import scalar_sine
from . import note_expression

_SINE, _TRIANGLE, _SAW, _SQUARE = map(LFO_SHAPES.index, ("sine", "triangle", "saw", "square"))
_LFO, _ENVELOPE = INDEX["lfo_1_hz"], INDEX["envelope_1_attack_ms"]
_FALLS = 4.6  # time constants in a decay or release: to within 1%


def _named(names: tuple[str, ...], **runs: tuple[str, int]) -> np.dtype:
    """Numbers by name and by index, and some of them as arrays: (first name, length)."""
    runs["all"] = names[0], len(names)
    singles = [name for name in names if not name[-1].isdigit()]
    firsts = [*singles, *(first for first, _ in runs.values())]
    return np.dtype(
        {
            "names": [*singles, *runs],
            "formats": [np.float64] * len(singles) + [(np.float64, n) for _, n in runs.values()],
            "offsets": [8 * names.index(name) for name in firsts],
        },
        align=True,
    )


class PartValues(
    Record, dtype=_named(PART_SOURCES, lfos=("lfo_1", LFOS), controllers=("cc_0", 120))
):
    singer_level: float
    singer_pitch: float
    singer_brightness: float


class OfPart(Record):
    values: PartValues
    turns: Floats = array(np.float64, LFOS)  # for ever, so that a note can count from its start
    seed: int


class NoteValues(
    Record,
    dtype=_named(NOTE_SOURCES, envelopes=("envelope_1", ENVELOPES), lfos=("note_lfo_1", LFOS)),
):
    pass


class OfNote(Record):
    values: NoteValues
    first_turns: Floats = array(np.float64, LFOS)
    rising: Ints = array(np.int64, ENVELOPES)


class Tempo(Record):
    beat: float
    frame: int
    beats_a_frame: float


@kernel
def beat_at(tempo: Record, frame: int) -> float:
    return tempo.beat + (frame - tempo.frame) * tempo.beats_a_frame


@kernel
def _chance(own: Record, number: int) -> float:
    """The same for the same part and number, and with no draw from the notes' own chance."""
    return rng.uniform_from_seed(own.seed + number)


@kernel
def _wave(own: Record, values: Record, lfo: int, turns: float, salt: int) -> float:
    shape, phase = values.all[_LFO + 3 * lfo + 2], turns % 1
    if shape == _SINE:
        return 0.5 + 0.5 * scalar_sine(phase)
    if shape == _TRIANGLE:
        return abs(2 * ((phase + 0.75) % 1) - 1)
    if shape == _SAW:
        return phase
    if shape == _SQUARE:
        return 1.0 if phase < 0.5 else 0.0
    return _chance(own, (salt << 32) + LFOS * int(turns) + lfo)


@kernel
def step_part(own: Record, values: Record, beat: float, tick_s: float) -> None:
    for lfo in range(LFOS):
        hz, beats = values.all[_LFO + 3 * lfo], values.all[_LFO + 3 * lfo + 1]
        if beats > 1e-3:
            own.turns[lfo] += (beat / beats - own.turns[lfo] + 0.5) % 1 - 0.5
        else:
            own.turns[lfo] += hz * tick_s
        own.values.lfos[lfo] = _wave(own, values, lfo, own.turns[lfo], 0)
    own.values.bend, own.values.mod_wheel = 0.5 + 0.5 * values.bend, values.mod_wheel
    own.values.breath, own.values.expression = values.breath, values.expression


@kernel
def start_note(own: Record, of_part: Record, serial: int) -> None:
    own.values.random = _chance(of_part, -serial)
    for lfo in range(LFOS):
        own.first_turns[lfo] = of_part.turns[lfo]
    for envelope in range(ENVELOPES):
        own.values.envelopes[envelope], own.rising[envelope] = 0.0, True


@kernel
def step_note(voice: Record, part: Record, released: bool, tick_s: float) -> None:
    own, values = voice.sources, part.values
    own.values.velocity, own.values.key = voice.velocity / 127, voice.pitch.key / 127
    own.values.pressure = note_expression.pressure(voice.touch, values)
    own.values.slide = note_expression.slide(voice.touch, values)
    for lfo in range(LFOS):
        turns = part.sources.turns[lfo] - own.first_turns[lfo]
        own.values.lfos[lfo] = _wave(part.sources, values, lfo, turns, voice.serial)
    for envelope in range(ENVELOPES):
        _step_envelope(own, voice.values, envelope, released, 1000 * tick_s)


@kernel
def _step_envelope(own: Record, values: Record, which: int, released: bool, tick_ms: float) -> None:
    first, level = _ENVELOPE + 4 * which, own.values.envelopes[which]
    if own.rising[which] and not released:
        level = min(level + tick_ms / values.all[first], 1.0) if values.all[first] > 0 else 1.0
        own.rising[which] = level < 1
    else:
        goal = 0.0 if released else values.all[first + 2]
        fall_ms = max(values.all[first + (3 if released else 1)], 1e-3)
        level = goal + (level - goal) * math.exp(-_FALLS * tick_ms / fall_ms)
    own.values.envelopes[which] = level
