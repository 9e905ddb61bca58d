"""Four sine operators that modulate one another's phase, at twice the sample rate."""

import math

import numpy as np

from ..base.jit import Floats, Record, array, kernel
from ..base.jit.simd import WIDTH, Vector, load, root, store
from ..base.units import TICK
from .dsp import decimator, rng
from .dsp.fast_math import sine

COUNT = 4
_DOUBLED = 2 * TICK
_TIMES = np.concatenate([np.arange(TICK), np.arange(TICK) + 0.5]).astype(np.float32)
_NOISE = np.random.RandomState(0).standard_normal(16_384 + _DOUBLED).astype(np.float32)
_TURNS = 1 / (2 * math.pi)


# What holds at one end of a tick. Angles are in radians.
class Controls(Record):
    steps: Floats = array(np.float64, COUNT)  # turns a sample
    depths: Floats = array(np.float32, COUNT, COUNT)  # to each operator, from each
    feedbacks: Floats = array(np.float32, COUNT)  # under 1
    noises: Floats = array(np.float32, COUNT)
    mixes: Floats = array(np.float32, COUNT)
    sends: Floats = array(np.float32, COUNT)


class Operators(Record):
    was: Controls
    now: Controls
    turns: Floats = array(np.float64, COUNT)
    random: rng.Rng


class Scratch(Record):
    waves: Floats = array(np.float32, COUNT, _DOUBLED)
    total: Floats = array(np.float32, _DOUBLED)
    halving: decimator.Scratch


@kernel
def _fed_back(turns: Vector, feedback: Vector) -> Vector:
    """The y with y = sin(angle + feedback * y), which is Kepler's equation, by Newton's method.

    Feeding back the last sample would change with the rate, and could not fill vector lanes.
    """
    y = sine(turns) / root(1 + feedback * (feedback - 2 * sine(turns + 0.25)))
    for _ in range(2):
        moved = turns + feedback * y * _TURNS
        y = y - (y - sine(moved)) / (1 - feedback * sine(moved + 0.25))
    return y


@kernel
def _ramp(was: float, now: float, first: int) -> Vector:
    return was + load(_TIMES, first) * ((now - was) / TICK)


@kernel
def _add(to: Floats, wave: Floats, was: float, now: float) -> None:
    if was or now:
        for first in range(0, _DOUBLED, WIDTH):
            store(to, first, load(to, first) + _ramp(was, now, first) * load(wave, first))


@kernel
def oscillate(operators: Record, scratch: Record) -> None:
    """Make each operator's next tick, at full amplitude."""
    was, now = operators.was, operators.now
    for number in range(COUNT):
        wave, step = scratch.waves[number], was.steps[number]
        bend = 0.5 * (now.steps[number] - step) / TICK
        for first in range(0, _DOUBLED, WIDTH):
            times = load(_TIMES, first)
            store(wave, first, operators.turns[number] + times * (step + times * bend))
        turns = operators.turns[number] + TICK * (step + TICK * bend)
        operators.turns[number] = turns - np.floor(turns)
        for source in range(number):
            depths = was.depths[number, source] * _TURNS, now.depths[number, source] * _TURNS
            _add(wave, scratch.waves[source], depths[0], depths[1])
        if was.noises[number] or now.noises[number]:
            noise = _NOISE[np.int64(rng.next_bits(operators.random) >> np.uint64(50)) :]
            _add(wave, noise, was.noises[number] * _TURNS, now.noises[number] * _TURNS)
        if was.feedbacks[number] or now.feedbacks[number]:
            for first in range(0, _DOUBLED, WIDTH):
                feedback = _ramp(was.feedbacks[number], now.feedbacks[number], first)
                store(wave, first, _fed_back(load(wave, first), feedback))
        else:
            for first in range(0, _DOUBLED, WIDTH):
                store(wave, first, sine(load(wave, first)))


@kernel
def mix(scratch: Record, was: Floats, now: Floats, halver: Record, out: Floats) -> None:
    """The waves that `oscillate` made, under ramped amplitudes, at the plain rate."""
    for n in range(_DOUBLED):
        scratch.total[n] = 0
    for number in range(COUNT):
        _add(scratch.total, scratch.waves[number], float(was[number]), float(now[number]))
    decimator.halve(halver, scratch.total, scratch.halving, out)
