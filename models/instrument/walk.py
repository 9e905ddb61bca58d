"""The walk of a held note, compiled: the wanderings of its pitch, level and timbre."""

import numpy as np

from ...base.jit import Floats, Record, array, kernel, new_record
from ...base.jit.simd import WIDTH, Vector, load, maximum, minimum, splat, store
from ...voices.dsp import rng
from .model import FRAMES_PER_WALK_STEP, WALK_CHANNELS, WALK_ORDER, WALK_STARTS, Walk

assert WALK_CHANNELS == WIDTH  # all channels step as one vector
_FURTHEST_SD = 4.0


class WalkProcess(Record):
    feedback: Floats = array(np.float32, WALK_ORDER, WALK_CHANNELS)
    shocks: Floats = array(np.float32, WALK_CHANNELS, WALK_CHANNELS)
    starts: Floats = array(np.float32, WALK_STARTS, WALK_ORDER, WALK_CHANNELS)


class WalkState(Record):
    past: Floats = array(np.float32, WALK_ORDER, WALK_CHANNELS)  # the latest step first
    current: Floats = array(np.float32, WALK_CHANNELS)
    progress: float  # from the step before the latest to the latest
    random: rng.Rng


def pack(walk: Walk, rule: Record) -> None:
    for name in WalkProcess.dtype.names or ():
        rule[name][:] = getattr(walk, name)


@kernel
def start(rule: Record, walker: Record) -> None:
    """Set out as if it had walked for ever."""
    walker.progress = 1.0
    for age in range(WALK_ORDER):
        store(walker.past[age], 0, splat(0))
    for number in range(WALK_STARTS):
        share = rng.normal(walker.random) / WALK_STARTS**0.5
        for age in range(WALK_ORDER):
            mixed = load(walker.past[age], 0) + load(rule.starts[number, age], 0) * share
            store(walker.past[age], 0, mixed)


@kernel
def _next(rule: Record, walker: Record) -> Vector:
    total = splat(0)
    for channel in range(WALK_CHANNELS):
        total = total + load(rule.shocks[channel], 0) * rng.normal(walker.random)
    for age in range(WALK_ORDER):
        total = total + load(rule.feedback[age], 0) * load(walker.past[age], 0)
    return minimum(maximum(total, -_FURTHEST_SD), _FURTHEST_SD)


@kernel
def advance(rule: Record, walker: Record, steps: float) -> None:
    """Move `place` on by any number of steps, or by a fraction of one."""
    walker.progress += steps
    while walker.progress > 1 + 1e-6:
        walker.progress -= 1
        latest = _next(rule, walker)
        for age in range(WALK_ORDER - 1, 0, -1):
            store(walker.past[age], 0, load(walker.past[age - 1], 0))
        store(walker.past[0], 0, latest)
    before = load(walker.past[1], 0)
    store(walker.current, 0, before + (load(walker.past[0], 0) - before) * walker.progress)


@kernel
def _fill(rule: Record, walker: Record, out: Floats) -> None:
    start(rule, walker)
    for step in range(len(out)):
        advance(rule, walker, 1.0)
        store(out[step], 0, load(walker.current, 0))


def frames_to_steps(curves: Floats) -> Floats:
    """Curves of analysed frames as a walk: a mean for each step, against the mean of all."""
    count = max(len(curves) // FRAMES_PER_WALK_STEP, 1)
    steps = np.resize(curves, (count, FRAMES_PER_WALK_STEP, curves.shape[1])).mean(axis=1)
    return steps - steps.mean(axis=0)


def generate(walk: Walk, steps: int, seed: int) -> Floats:
    """A whole walk: (steps, CHANNELS)."""
    rule, walker, out = (
        new_record(WalkProcess),
        new_record(WalkState),
        np.empty((steps, WALK_CHANNELS), "f4"),
    )
    pack(walk, rule)
    walker.random.state = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    _fill(rule, walker, out)
    return out
