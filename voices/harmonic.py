"""The harmonic bank: every partial of one note, a tick at a time."""

import math

import numpy as np

from . import grid
from .jit import Floats, Record, kernel, record_dtype
from .lanes import ROOMY, WIDTH, Lanes, count_up, maximum, nearest, splat, store

TICK = 128  # samples from one set of controls to the next
MAX_PARTIALS = 1024  # reaches 20 kHz from 20 Hz

# Partials in one phase pile up into a pulse, which buzzes and wastes headroom. The Rudin-Shapiro
# signs spread their energy over the period at no cost.
SIGNS = np.array([(-1) ** (k & k >> 1).bit_count() for k in range(MAX_PARTIALS)], np.float32)

BANK = record_dtype(
    ("amplitudes", np.float32, (2, MAX_PARTIALS)),  # at the start and at the end of a tick
    ("slopes", np.float32, MAX_PARTIALS),
    ("newest", np.int64),  # which row of amplitudes is the end
    ("partials", np.int64),  # how many the newest row holds
    ("f0_hz", np.float64),
    ("phase_turns", np.float64),
)


@kernel
def start(bank: Record, f0_hz: float, phase_turns: float) -> None:
    """Begin from silence."""
    bank.partials = 0
    bank.f0_hz = f0_hz
    bank.phase_turns = phase_turns


@kernel
def read_partials(envelope: Floats, f0_hz: float, ceiling_hz: float, out: Floats) -> int:
    """Sample an envelope at each partial, scaled to an RMS level of 1. Returns their number."""
    count = min(int(ceiling_hz / f0_hz), MAX_PARTIALS)
    power = np.float32(1e-20)
    for k in range(count):
        out[k] = grid.position(np.float32(k + 1) * np.float32(f0_hz))
    for k in range(count):
        out[k] = grid.read(envelope, out[k])
    for k in range(count):
        power += out[k] * out[k]
    scale = np.float32(math.sqrt(2 / power))
    for k in range(count):
        out[k] *= scale * SIGNS[k] * grid.fade(np.float32(k + 1) * np.float32(f0_hz), ceiling_hz)
    return count


@kernel
def _cosine(turns: Lanes) -> Lanes:
    """cos(2 pi turns), as 1 - 2 sin^2 of the half angle, which is exact near the peak."""
    half = (turns - nearest(turns)) * math.pi
    square = half * half
    series = 1 / 362880 + square * (-1 / 39916800 + square * (1 / 6227020800))
    sine = half + half * square * (
        -1 / 6 + square * (1 / 120 + square * (-1 / 5040 + square * series))
    )
    return maximum(1 - 2 * sine * sine, -1)


@kernel
def sum_partials(
    amplitudes: Floats, slopes: Floats, count: int, turns: Lanes, progress: Lanes
) -> Lanes:
    """The sum over k of (amplitude + slope * progress) sin(2 pi k turns), by Clenshaw's rule."""
    twice_cosine = 2 * _cosine(turns)
    last = before = splat(0)
    for index in range(count):
        k = np.uint64(count - 1 - index)
        amplitude = amplitudes[k] + slopes[k] * progress
        last, before = twice_cosine * last + (amplitude - before), last
    return last * _cosine(turns - 0.25)


@kernel
def _sum_twice(
    amplitudes: Floats,
    slopes: Floats,
    count: int,
    turns: Lanes,
    later_turns: Lanes,
    progress: Lanes,
) -> tuple[Lanes, Lanes]:
    """`sum_partials` for two runs of lanes. Each step waits for the last, so two take little
    longer than one, where there are registers for both."""
    cosine, later_cosine = 2 * _cosine(turns), 2 * _cosine(later_turns)
    later_progress = progress + WIDTH / TICK
    last = before = later = later_before = splat(0)
    for index in range(count):
        k = np.uint64(count - 1 - index)
        rest = amplitudes[k] + slopes[k] * progress - before
        later_rest = amplitudes[k] + slopes[k] * later_progress - later_before
        last, before = cosine * last + rest, last
        later, later_before = later_cosine * later + later_rest, later
    return last * _cosine(turns - 0.25), later * _cosine(later_turns - 0.25)


@kernel
def _turns(phase_turns: float, step: float, bend: float, first: int) -> Lanes:
    """Each run of lanes starts from a float64 phase, so float32 rounding never adds up."""
    phase, n = phase_turns + first * (step + first * bend), count_up()
    return (phase - np.floor(phase)) + n * ((step + 2 * first * bend) + n * bend)


@kernel
def render(
    bank: Record, envelope: Floats, f0_hz: float, level: float, rate_hz: float, out: Floats
) -> None:
    """Write TICK samples, over which pitch, envelope and RMS level ramp to the given ones."""
    old, new = bank.amplitudes[bank.newest], bank.amplitudes[1 - bank.newest]
    partials = read_partials(envelope, f0_hz, grid.ceiling_hz(rate_hz), new)
    for k in range(bank.partials, partials):
        old[np.uint64(k)] = 0
    for k in range(partials, bank.partials):
        new[np.uint64(k)] = 0
    # A partial that is past Nyquist at either end of a leap stays out for the whole tick.
    count = min(max(partials, bank.partials), int(0.5 * rate_hz / max(f0_hz, bank.f0_hz)))
    for k in range(partials):
        new[k] *= np.float32(level)
    for k in range(count):
        bank.slopes[k] = new[k] - old[k]

    step = bank.f0_hz / rate_hz
    bend = 0.5 * (f0_hz - bank.f0_hz) / rate_hz / TICK
    for first in range(0, TICK, 2 * WIDTH if ROOMY else WIDTH):
        turns, progress = (
            _turns(bank.phase_turns, step, bend, first),
            (count_up() + first) * (1 / TICK),
        )
        if ROOMY:
            later_turns = _turns(bank.phase_turns, step, bend, first + WIDTH)
            early, late = _sum_twice(old, bank.slopes, count, turns, later_turns, progress)
            store(out, first, early)
            store(out, first + WIDTH, late)
        else:
            store(out, first, sum_partials(old, bank.slopes, count, turns, progress))

    phase = bank.phase_turns + TICK * (step + TICK * bend)
    bank.phase_turns = phase - np.floor(phase)
    bank.f0_hz = f0_hz
    bank.partials = partials
    bank.newest = 1 - bank.newest
