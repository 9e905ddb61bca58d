"""Four sine operators that modulate one another's phase, at twice the sample rate."""

import math

import numpy as np

from ..base.jit import Floats, Record, array, kernel
from ..base.jit.simd import WIDTH, Vector, load, sqrt, store
from ..base.units import TICK
from .dsp import decimator, rng
from .dsp.fast_math import sine

OPERATORS = 4
_OVERSAMPLED_TICK = 2 * TICK
# An oversampled tick holds its even samples and then its odd ones, as the decimator takes them.
# These are their times, in output samples.
_SAMPLE_TIMES = np.concatenate([np.arange(TICK), np.arange(TICK) + 0.5]).astype(np.float32)
_NOISE_TABLE = (
    np.random.RandomState(0).standard_normal(16_384 + _OVERSAMPLED_TICK).astype(np.float32)
)
_TURNS_PER_RADIAN = 1 / (2 * math.pi)


class Controls(Record):
    """Each operator's controls at one end of a tick. All of them ramp linearly across the tick."""

    increments: Floats = array(np.float64, OPERATORS)  # frequencies, in turns per output sample
    indexes: Floats = array(np.float32, OPERATORS, OPERATORS)  # radians, as [carrier, modulator]
    feedbacks: Floats = array(np.float32, OPERATORS)  # radians, less than 1
    noise_depths: Floats = array(np.float32, OPERATORS)  # the RMS of the phase noise, in radians
    mixes: Floats = array(np.float32, OPERATORS)  # amplitudes in the main output
    sends: Floats = array(np.float32, OPERATORS)  # amplitudes in the delay send


class Operators(Record):
    """The state of one voice's oscillators."""

    at_start: Controls
    at_end: Controls
    phase_turns: Floats = array(np.float64, OPERATORS)
    random: rng.Rng


class Scratch(Record):
    """One oversampled tick of each operator's output, and of their mix."""

    waves: Floats = array(np.float32, OPERATORS, _OVERSAMPLED_TICK)
    mixed: Floats = array(np.float32, _OVERSAMPLED_TICK)
    decimation: decimator.Scratch


@kernel
def _feedback_sine(turns: Vector, feedback: Vector) -> Vector:
    """Return the y for which y = sin(angle + feedback * y), with the angle given in turns.

    This is Kepler's equation, solved by Newton's method. Feeding back the previous sample instead
    would sound different at each sample rate, and could not be vectorised.
    """
    y = sine(turns) / sqrt(1 + feedback * (feedback - 2 * sine(turns + 0.25)))
    for _ in range(2):
        modulated = turns + feedback * y * _TURNS_PER_RADIAN
        y = y - (y - sine(modulated)) / (1 - feedback * sine(modulated + 0.25))
    return y


@kernel
def _ramp(at_start: float, at_end: float, first: int) -> Vector:
    """Return a linear ramp across the tick, at the oversampled samples from `first` on."""
    return at_start + load(_SAMPLE_TIMES, first) * ((at_end - at_start) / TICK)


@kernel
def _add_ramped(out: Floats, wave: Floats, at_start: float, at_end: float) -> None:
    """Add an oversampled tick of `wave` to `out`, with a gain that ramps across the tick."""
    if at_start or at_end:
        for first in range(0, _OVERSAMPLED_TICK, WIDTH):
            store(out, first, load(out, first) + _ramp(at_start, at_end, first) * load(wave, first))


@kernel
def oscillate(operators: Operators, scratch: Scratch) -> None:
    """Write each operator's next tick to `scratch.waves`, at full amplitude.

    A row first collects the operator's phase in turns, and is then replaced by the sine of that
    phase. An operator is modulated only by operators with lower numbers.
    """
    at_start, at_end = operators.at_start, operators.at_end
    for operator in range(OPERATORS):
        wave, increment = scratch.waves[operator], at_start.increments[operator]
        chirp = 0.5 * (at_end.increments[operator] - increment) / TICK
        for first in range(0, _OVERSAMPLED_TICK, WIDTH):
            times = load(_SAMPLE_TIMES, first)
            store(
                wave, first, operators.phase_turns[operator] + times * (increment + times * chirp)
            )
        turns = operators.phase_turns[operator] + TICK * (increment + TICK * chirp)
        operators.phase_turns[operator] = turns - np.floor(turns)
        for modulator in range(operator):
            start_turns = at_start.indexes[operator, modulator] * _TURNS_PER_RADIAN
            end_turns = at_end.indexes[operator, modulator] * _TURNS_PER_RADIAN
            _add_ramped(wave, scratch.waves[modulator], start_turns, end_turns)
        if at_start.noise_depths[operator] or at_end.noise_depths[operator]:
            noise = _NOISE_TABLE[np.int64(rng.next_bits(operators.random) >> np.uint64(50)) :]
            start_turns = at_start.noise_depths[operator] * _TURNS_PER_RADIAN
            end_turns = at_end.noise_depths[operator] * _TURNS_PER_RADIAN
            _add_ramped(wave, noise, start_turns, end_turns)
        if at_start.feedbacks[operator] or at_end.feedbacks[operator]:
            for first in range(0, _OVERSAMPLED_TICK, WIDTH):
                feedback = _ramp(at_start.feedbacks[operator], at_end.feedbacks[operator], first)
                store(wave, first, _feedback_sine(load(wave, first), feedback))
        else:
            for first in range(0, _OVERSAMPLED_TICK, WIDTH):
                store(wave, first, sine(load(wave, first)))


@kernel
def mix(
    scratch: Scratch, at_start: Floats, at_end: Floats, history: decimator.Decimator, out: Floats
) -> None:
    """Mix the waves from `oscillate` with ramped amplitudes, and decimate the mix into `out`."""
    for n in range(_OVERSAMPLED_TICK):
        scratch.mixed[n] = 0
    for operator in range(OPERATORS):
        _add_ramped(
            scratch.mixed,
            scratch.waves[operator],
            float(at_start[operator]),
            float(at_end[operator]),
        )
    decimator.process(history, scratch.mixed, scratch.decimation, out)
