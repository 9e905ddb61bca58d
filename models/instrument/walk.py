"""The compiled walk: the random drift of a sustained note's pitch, level and timbre.

`model.Walk` describes the process. The kernels may run on any thread that owns the `WalkState`.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel, new_record
from ...base.jit.simd import WIDTH, Vector, load, maximum, minimum, splat, store
from ...voices.dsp import rng
from ...voices.dsp.fast_math import exponential
from ..nn.batched import weighted_rows
from .model import (
    FRAMES_PER_WALK_STEP,
    WALK_CHANNELS,
    WALK_ORDER,
    WALK_STARTS,
    WALK_STEP_S,
    WALK_TIMBRE,
    Walk,
)

assert WALK_CHANNELS == WIDTH  # All channels step together, as one SIMD vector.
_MAX_STANDARD_DEVIATIONS = 4.0
_SIZE_DRAWS = 3
_MAX_SIZE_DRAW = 2.0
_SIZE_CORRELATION = math.exp(-WALK_STEP_S / 3.0)  # A note keeps its size for about three seconds.
_MAX_SIZE_FACTOR = 2.0  # A note may be much stiller than is typical, but not much wilder.


class WalkProcess(Record):
    """The coefficients of a model's `Walk`, which all of the model's notes share."""

    feedback: Floats = array(np.float32, WALK_ORDER, WALK_CHANNELS)
    innovation_matrix: Floats = array(np.float32, WALK_CHANNELS, WALK_CHANNELS)
    starts: Floats = array(np.float32, WALK_STARTS, WALK_ORDER, WALK_CHANNELS)
    size_spread: Floats = array(np.float32, _SIZE_DRAWS, WALK_CHANNELS)
    has_size_spread: bool  # If not, no random numbers are drawn for the size.


class WalkState(Record):
    """One note's walk. Its values are in standard deviations."""

    history: Floats = array(np.float32, WALK_ORDER, WALK_CHANNELS)  # the newest step first
    current: Floats = array(np.float32, WALK_CHANNELS)  # the output, between the two newest steps
    draws: Floats = array(np.float32, WALK_CHANNELS)  # the newest step's random numbers
    size_draws: Floats = array(np.float64, _SIZE_DRAWS)  # each of unit variance
    step_fraction: float  # how far `current` lies from `history[1]` to `history[0]`, 0 to 1
    random: rng.Rng


def pack(walk: Walk, process: WalkProcess) -> None:
    """Copy a model's walk into the record that the kernels read."""
    process.feedback[:] = walk.feedback
    process.innovation_matrix[:] = walk.innovation_matrix
    process.starts[:] = walk.starts
    process.size_spread[:] = walk.size_spread[:, np.minimum(range(WALK_CHANNELS), WALK_TIMBRE)]
    process.has_size_spread = bool(walk.size_spread.any())


@kernel
def _draw_size(process: WalkProcess, state: WalkState, correlation: float) -> None:
    """Replace the size draws by new ones that have this correlation with them."""
    if process.has_size_spread:
        for index in range(_SIZE_DRAWS):
            innovation = math.sqrt(1 - correlation**2) * rng.normal(state.random)
            state.size_draws[index] = correlation * state.size_draws[index] + innovation


@kernel
def _size_factors(process: WalkProcess, state: WalkState) -> Vector:
    """Return the note's present factor on each channel."""
    logarithms = splat(0)
    for index in range(_SIZE_DRAWS):
        draw = min(max(state.size_draws[index], -_MAX_SIZE_DRAW), _MAX_SIZE_DRAW)
        logarithms = logarithms + load(process.size_spread[index], 0) * draw
    return minimum(exponential(logarithms), _MAX_SIZE_FACTOR)


@kernel
def start(process: WalkProcess, state: WalkState) -> None:
    """Start a walk in its steady state, from a random mix of the stored histories.

    The caller seeds `state.random` first. `state.current` is not valid until `advance` is called.
    """
    state.step_fraction = 1.0
    for lag in range(WALK_ORDER):
        store(state.history[lag], 0, splat(0))
    for index in range(WALK_STARTS):
        weight = rng.normal(state.random) / WALK_STARTS**0.5
        for lag in range(WALK_ORDER):
            mixed = load(state.history[lag], 0) + load(process.starts[index, lag], 0) * weight
            store(state.history[lag], 0, mixed)
    for index in range(_SIZE_DRAWS):
        state.size_draws[index] = 0.0
    _draw_size(process, state, 0.0)


@kernel
def _draw_step(process: WalkProcess, state: WalkState) -> Vector:
    """Return the next step of every channel, clamped so that no draw is extreme."""
    step = splat(0)
    for lag in range(WALK_ORDER):
        step = step + load(process.feedback[lag], 0) * load(state.history[lag], 0)
    rng.fill_normal(state.random, state.draws)
    step = step + weighted_rows(process.innovation_matrix, state.draws, 0, WALK_CHANNELS, 0)
    return minimum(maximum(step, -_MAX_STANDARD_DEVIATIONS), _MAX_STANDARD_DEVIATIONS)


@kernel
def advance(process: WalkProcess, state: WalkState, steps: float) -> None:
    """Move the walk on by `steps`, which may be fractional, and update `state.current`."""
    state.step_fraction += steps
    while state.step_fraction > 1 + 1e-6:
        state.step_fraction -= 1
        newest = _draw_step(process, state)
        for lag in range(WALK_ORDER - 1, 0, -1):
            store(state.history[lag], 0, load(state.history[lag - 1], 0))
        store(state.history[0], 0, newest)
        _draw_size(process, state, _SIZE_CORRELATION)
    previous = load(state.history[1], 0)
    store(state.current, 0, previous + (load(state.history[0], 0) - previous) * state.step_fraction)
    if process.has_size_spread:
        store(state.current, 0, load(state.current, 0) * _size_factors(process, state))


@kernel
def _generate_into(process: WalkProcess, state: WalkState, out: Floats) -> None:
    """Start a walk, and write one step to each row of `out`: (steps, WALK_CHANNELS)."""
    start(process, state)
    for step in range(len(out)):
        advance(process, state, 1.0)
        store(out[step], 0, load(state.current, 0))


def generate(walk: Walk, step_count: int, seed: int) -> Floats:
    """Return a whole walk, (step_count, WALK_CHANNELS), in standard deviations. This allocates."""
    process, state = new_record(WalkProcess), new_record(WalkState)
    pack(walk, process)
    state.random.state = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    steps = np.empty((step_count, WALK_CHANNELS), np.float32)
    _generate_into(process, state, steps)
    return steps


def frames_to_steps(curves: Floats) -> Floats:
    """Average curves (frames, columns) over each walk step, and remove each column's mean.

    The result is (steps, columns), with at least one step.
    """
    step_count = max(len(curves) // FRAMES_PER_WALK_STEP, 1)
    steps = np.resize(curves, (step_count, FRAMES_PER_WALK_STEP, curves.shape[1])).mean(axis=1)
    return steps - steps.mean(axis=0)
