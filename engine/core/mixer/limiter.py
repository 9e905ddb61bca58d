"""A look-ahead peak limiter. Below its ceiling it is a plain delay."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ....base.jit import Floats, Real, Record, array, kernel, new_record

CEILING = 0.95
_LOOK_AHEAD_S = 32 / 48_000
_HOLD_S = 0.025  # longer than a low note's period, so that the gain does not ripple with it
_RELEASE_S = 0.15
_MAX_DELAY = 128


class Limiter(Record):
    left: Floats = array(np.float32, _MAX_DELAY)
    right: Floats = array(np.float32, _MAX_DELAY)
    cuts: Floats = array(
        np.float64, _MAX_DELAY
    )  # 1 - gain. Their running mean ramps ahead of a peak
    total: float
    cut: float
    recovery: float
    holding: int
    hold: int
    delay: int
    place: int


def prepare(limiter: Record, rate_hz: float) -> None:
    limiter.delay = min(round(_LOOK_AHEAD_S * rate_hz), _MAX_DELAY)
    limiter.hold = round(_HOLD_S * rate_hz)
    limiter.recovery = 1 - math.exp(-1 / (_RELEASE_S * rate_hz))


@kernel
def step(limiter: Record, left: Real, right: Real) -> tuple[float, float]:
    if not abs(float(left)) + abs(float(right)) < 1e9:  # NaN fails this too
        left = right = np.float32(0)
    peak = max(abs(float(left)), abs(float(right)))
    needed = 1 - CEILING / peak if peak > CEILING else 0.0
    if needed > 0 and needed >= limiter.cut:
        limiter.cut, limiter.holding = needed, limiter.hold
    elif limiter.holding:
        # A peak nearly as high renews the hold, or the gain would creep up under it.
        nearly = 1 - needed < 1.02 * (1 - limiter.cut) and needed > 0
        limiter.holding = limiter.hold if nearly else limiter.holding - 1
    else:
        # In proportion to the gain, which can then hardly rise during the look-ahead.
        limiter.cut *= 1 - limiter.recovery * (1 - limiter.cut) if limiter.cut > 1e-6 else 0.0

    place = np.uint64(limiter.place)
    gain = 1 - limiter.total / limiter.delay
    out = limiter.left[place] * gain, limiter.right[place] * gain
    limiter.total += limiter.cut - limiter.cuts[place]
    limiter.left[place], limiter.right[place], limiter.cuts[place] = left, right, limiter.cut
    limiter.place = limiter.place + 1 if limiter.place + 1 < limiter.delay else 0
    return min(max(out[0], -0.999), 0.999), min(max(out[1], -0.999), 0.999)


def limit_blocks(blocks: Iterable[Floats], rate_hz: float) -> Iterator[Floats]:
    """One channel through a limiter of its own, with the delay taken out."""
    limiter = new_record(Limiter)
    prepare(limiter, rate_hz)
    early = int(limiter.delay)
    for block in itertools.chain(blocks, [np.zeros(early)]):
        _limit(limiter, own := block.astype(np.float32))
        yield own[early:]
        early = max(early - len(own), 0)


@kernel
def _limit(limiter: Record, audio: Floats) -> None:
    for n in range(len(audio)):
        audio[n] = step(limiter, audio[n], audio[n])[0]
