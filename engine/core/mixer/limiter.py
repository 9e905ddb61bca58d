"""A look-ahead peak limiter. Below its ceiling it is a plain delay. Audio thread."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ....base.audio import latency
from ....base.jit import Floats, Real, Record, array, inlined, kernel, new_record
from ....base.jit.simd import WIDTH, load, store

CEILING = 0.95
_CEILING_32 = np.float32(CEILING)
_LOOK_AHEAD_S = 32 / 48_000
_HOLD_S = 0.025  # This is longer than a low note's period, so the gain does not ripple with it.
_RELEASE_S = 0.15
_MAX_DELAY_FRAMES = 128


class Limiter(Record):
    """A stereo limiter. A reduction is 1 minus a gain."""

    # These three are rings of `delay_frames`. The mean of the reductions ramps ahead of a peak.
    left: Floats = array(np.float32, _MAX_DELAY_FRAMES)
    right: Floats = array(np.float32, _MAX_DELAY_FRAMES)
    reductions: Floats = array(np.float64, _MAX_DELAY_FRAMES)
    reduction_sum: float
    reduction: float
    release_coefficient: float
    hold_frames_left: int
    hold_frames: int
    delay_frames: int
    index: int
    idle_frames: int  # since the last frame with any reduction


def prepare(limiter: Limiter, rate_hz: float) -> None:
    """Set the limiter's times for a sample rate."""
    limiter.delay_frames = min(round(_LOOK_AHEAD_S * rate_hz), _MAX_DELAY_FRAMES)
    limiter.hold_frames = round(_HOLD_S * rate_hz)
    limiter.release_coefficient = 1 - math.exp(-1 / (_RELEASE_S * rate_hz))


@kernel
def process(limiter: Limiter, left: Floats, right: Floats, frames: int) -> None:
    """Replace the first `frames` of two channels by the limited frames of `delay_frames` ago."""
    excesses = 0
    for n in range(frames):
        excesses += not (abs(left[n]) <= _CEILING_32) & (abs(right[n]) <= _CEILING_32)
    if excesses or limiter.idle_frames < limiter.delay_frames:
        for n in range(frames):
            left[n], right[n] = step(limiter, left[n], right[n])
        return
    limiter.reduction_sum, limiter.hold_frames_left, done = 0.0, 0, 0
    while done < frames:
        count = min(frames - done, limiter.delay_frames - limiter.index)
        _swap(limiter.left[limiter.index :], left[done:], count)
        _swap(limiter.right[limiter.index :], right[done:], count)
        done += count
        limiter.index = limiter.index + count if limiter.index + count < limiter.delay_frames else 0


@inlined
def _swap(first: Floats, second: Floats, count: int) -> None:
    """Exchange the first `count` samples of two arrays."""
    for n in range(0, count - WIDTH + 1, WIDTH):
        samples = load(first, n)
        store(first, n, load(second, n))
        store(second, n, samples)
    for n in range(count // WIDTH * WIDTH, count):
        first[n], second[n] = second[n], first[n]


@kernel
def step(limiter: Limiter, left: Real, right: Real) -> tuple[float, float]:
    """Take one frame, and return the limited frame of `delay_frames` ago. NaN becomes silence."""
    if not abs(float(left)) + abs(float(right)) < 1e9:
        left = right = np.float32(0)
    peak = max(abs(float(left)), abs(float(right)))
    needed = 1 - CEILING / peak if peak > CEILING else 0.0
    if needed > 0 and needed >= limiter.reduction:
        limiter.reduction, limiter.hold_frames_left = needed, limiter.hold_frames
    elif limiter.hold_frames_left:
        # A peak that is nearly as high renews the hold, or the gain would creep up under it.
        is_near = 1 - needed < 1.02 * (1 - limiter.reduction) and needed > 0
        limiter.hold_frames_left = limiter.hold_frames if is_near else limiter.hold_frames_left - 1
    else:
        # The release is in proportion to the gain, which then hardly rises during the look-ahead.
        kept = 1 - limiter.release_coefficient * (1 - limiter.reduction)
        limiter.reduction *= kept if limiter.reduction > 1e-6 else 0.0

    limiter.idle_frames = 0 if limiter.reduction else limiter.idle_frames + 1
    index = np.uint64(limiter.index)
    gain = 1 - limiter.reduction_sum / limiter.delay_frames
    out = limiter.left[index] * gain, limiter.right[index] * gain
    limiter.reduction_sum += limiter.reduction - limiter.reductions[index]
    limiter.left[index], limiter.right[index] = left, right
    limiter.reductions[index] = limiter.reduction
    limiter.index = limiter.index + 1 if limiter.index + 1 < limiter.delay_frames else 0
    return min(max(out[0], -0.999), 0.999), min(max(out[1], -0.999), 0.999)


def limit_blocks(blocks: Iterable[Floats], rate_hz: float) -> Iterator[Floats]:
    """Yield mono blocks as float32, through a limiter of their own, with its delay removed."""
    limiter = new_record(Limiter)
    prepare(limiter, rate_hz)
    delay_frames = int(limiter.delay_frames)
    padded = itertools.chain(blocks, [np.zeros(delay_frames)])

    def limited(block: Floats) -> Floats:
        copy = block.astype(np.float32)
        _limit_in_place(limiter, copy)
        return copy

    return latency.trim(map(limited, padded), delay_frames)


@kernel
def _limit_in_place(limiter: Limiter, samples: Floats) -> None:
    """Run mono samples through the limiter. Any thread that owns the limiter."""
    for n in range(len(samples)):
        samples[n] = step(limiter, samples[n], samples[n])[0]
