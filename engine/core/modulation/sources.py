"""The sources of the modulation matrix: LFOs, envelopes and controllers. Each runs from 0 to 1.

A part's sources advance on the audio thread, and a note's on its render thread.
"""

import math

import numpy as np

from ....base.jit import Floats, Ints, Record, array, kernel
from ....patches.parameters import ENVELOPES, INDEX, LFO_SHAPES, LFOS
from ....patches.routes import NOTE_SOURCES, PART_SOURCES
from ....voices.dsp import rng
from ....voices.dsp.fast_math import scalar_sine
from .param_values import ParamValues

_SINE, _TRIANGLE, _SAW, _SQUARE = map(LFO_SHAPES.index, ("sine", "triangle", "saw", "square"))
# Each LFO, and each envelope, has a run of parameters in this order.
_LFO_HZ, _LFO_BEATS, _LFO_SHAPE, _LFO_STRIDE = range(4)
_ATTACK_MS, _DECAY_MS, _SUSTAIN, _RELEASE_MS, _ENVELOPE_STRIDE = range(5)
_FIRST_LFO, _FIRST_ENVELOPE = INDEX["lfo_1_hz"], INDEX["envelope_1_attack_ms"]
_TIME_CONSTANTS = 4.6  # A decay or a release lasts so many, and so ends within 1% of its target.


def _layout(names: tuple[str, ...], **arrays: tuple[str, int]) -> np.dtype:
    """Return a dtype of one float64 for each name, which `by_index` overlays as an array.

    Numbered names are reached through `arrays`, each of which is (first name, length).
    """
    arrays["by_index"] = names[0], len(names)
    scalars = [name for name in names if not name[-1].isdigit()]
    firsts = [*scalars, *(first for first, _ in arrays.values())]
    return np.dtype(
        {
            "names": [*scalars, *arrays],
            "formats": [np.float64] * len(scalars) + [(np.float64, n) for _, n in arrays.values()],
            "offsets": [8 * names.index(name) for name in firsts],
        },
        align=True,
    )


class PartSourceValues(
    Record, dtype=_layout(PART_SOURCES, lfos=("lfo_1", LFOS), controllers=("cc_0", 120))
):
    """The present values of the sources that a part's notes share."""

    by_index: Floats
    lfos: Floats
    controllers: Floats
    bend: float
    mod_wheel: float
    breath: float
    expression: float
    singer_level: float
    singer_pitch: float
    singer_brightness: float


class PartSources(Record):
    """A part's sources, with the state of its LFOs."""

    values: PartSourceValues
    lfo_turns: Floats = array(np.float64, LFOS)  # They never wrap, so a note can count from any.
    seed: int


class NoteSourceValues(
    Record,
    dtype=_layout(NOTE_SOURCES, envelopes=("envelope_1", ENVELOPES), lfos=("note_lfo_1", LFOS)),
):
    """The present values of the sources that each note has for itself."""

    by_index: Floats
    envelopes: Floats
    lfos: Floats
    velocity: float
    key: float
    pressure: float
    slide: float
    random: float


class NoteSources(Record):
    """A note's sources, with the state of its LFOs and envelopes."""

    values: NoteSourceValues
    first_lfo_turns: Floats = array(np.float64, LFOS)  # the part's phases when the note began
    is_rising: Ints = array(np.int64, ENVELOPES)


class Tempo(Record):
    """The beat at one frame, and the rate at which it advances from there."""

    beat: float
    frame: int
    beats_per_frame: float


@kernel
def beat_at(tempo: Tempo, frame: int) -> float:
    """Return the beat, with its fraction, at a frame."""
    return tempo.beat + (frame - tempo.frame) * tempo.beats_per_frame


@kernel
def step_part(sources: PartSources, values: ParamValues, beat: float, tick_s: float) -> None:
    """Advance a part's LFOs by one tick, and copy the controls that serve as sources."""
    for lfo in range(LFOS):
        first = _FIRST_LFO + _LFO_STRIDE * lfo
        hz, beats = values.by_index[first + _LFO_HZ], values.by_index[first + _LFO_BEATS]
        if beats > 1e-3:
            sources.lfo_turns[lfo] += (beat / beats - sources.lfo_turns[lfo] + 0.5) % 1 - 0.5
        else:
            sources.lfo_turns[lfo] += hz * tick_s
        sources.values.lfos[lfo] = _lfo_value(sources, values, lfo, sources.lfo_turns[lfo], 0)
    sources.values.bend, sources.values.mod_wheel = 0.5 + 0.5 * values.bend, values.mod_wheel
    sources.values.breath, sources.values.expression = values.breath, values.expression


@kernel
def start_note(sources: NoteSources, of_part: PartSources, serial: int) -> None:
    """Reset a note's LFOs and envelopes, and draw its random value. Audio thread."""
    sources.values.random = _random_value(of_part, -serial)
    for lfo in range(LFOS):
        sources.first_lfo_turns[lfo] = of_part.lfo_turns[lfo]
    for envelope in range(ENVELOPES):
        sources.values.envelopes[envelope], sources.is_rising[envelope] = 0.0, True


@kernel
def step_note_lfos(
    sources: NoteSources, of_part: PartSources, values: ParamValues, serial: int
) -> None:
    """Update a note's LFOs, which run with the part's but count their phase from the note-on."""
    for lfo in range(LFOS):
        turns = of_part.lfo_turns[lfo] - sources.first_lfo_turns[lfo]
        sources.values.lfos[lfo] = _lfo_value(of_part, values, lfo, turns, serial)


@kernel
def step_envelopes(
    sources: NoteSources, values: ParamValues, is_released: bool, tick_ms: float
) -> None:
    """Advance a note's ADSR envelopes by one tick. The attack is linear, the rest exponential."""
    for envelope in range(ENVELOPES):
        first = _FIRST_ENVELOPE + _ENVELOPE_STRIDE * envelope
        level = sources.values.envelopes[envelope]
        if sources.is_rising[envelope] and not is_released:
            attack_ms = values.by_index[first + _ATTACK_MS]
            level = min(level + tick_ms / attack_ms, 1.0) if attack_ms > 0 else 1.0
            sources.is_rising[envelope] = level < 1
        else:
            target = 0.0 if is_released else values.by_index[first + _SUSTAIN]
            fall_ms = max(
                values.by_index[first + (_RELEASE_MS if is_released else _DECAY_MS)], 1e-3
            )
            level = target + (level - target) * math.exp(-_TIME_CONSTANTS * tick_ms / fall_ms)
        sources.values.envelopes[envelope] = level


@kernel
def _lfo_value(
    sources: PartSources, values: ParamValues, lfo: int, turns: float, salt: int
) -> float:
    """Return an LFO's value at a phase in turns. Each `salt` gives another random sequence."""
    shape, phase = values.by_index[_FIRST_LFO + _LFO_STRIDE * lfo + _LFO_SHAPE], turns % 1
    if shape == _SINE:
        return 0.5 + 0.5 * scalar_sine(phase)
    if shape == _TRIANGLE:
        return abs(2 * ((phase + 0.75) % 1) - 1)
    if shape == _SAW:
        return phase
    if shape == _SQUARE:
        return 1.0 if phase < 0.5 else 0.0
    return _random_value(sources, (salt << 32) + LFOS * int(turns) + lfo)


@kernel
def _random_value(sources: PartSources, number: int) -> float:
    """Return a value that depends only on the part and the number, so any thread may draw it."""
    return rng.uniform_from_seed(sources.seed + number)
