"""Phase from magnitude, a frame at a time: real-time phase gradient heap integration (Prusa and
Sondergaard, 2016), with no look-ahead, for the frames of `stft.py`."""

import math

import numpy as np

from ...base.jit import Floats, Ints, Record, array, kernel
from . import rng
from .stft import OVERLAP

# A Hann window of length N is nearest to the Gaussian exp(-pi n^2 / (0.25645 N^2)).
_SHAPE = 1 / (OVERLAP * 0.25645)
_MOST_BINS = 2_048


class Scratch(Record):
    keys: Floats = array(np.float32, 2 * _MOST_BINS)
    bins: Ints = array(np.int32, 2 * _MOST_BINS)  # the last frame's count from _MOST_BINS
    onward: Floats = array(
        np.float32, _MOST_BINS
    )  # the phase that each bin would get from the last frame
    upward: Floats = array(np.float32, _MOST_BINS)  # turns a bin
    waiting: Ints = array(np.uint8, _MOST_BINS)
    length: int


class State(Record):
    turns: Floats = array(np.float32, 0)  # the result, about the frame's centre
    advances: Floats = array(np.float32, 0)  # turns a hop
    past: Floats = array(np.float32, 0)  # the last two frames' nepers, the newer first
    was_tonal: Ints = array(np.uint8, 0)
    random: rng.Rng


def state_type(bins: int) -> type[State]:
    class SizedState(State):
        turns: Floats = array(np.float32, bins)
        advances: Floats = array(np.float32, bins)
        past: Floats = array(np.float32, 2, bins)
        was_tonal: Ints = array(np.uint8, bins)

    return SizedState


@kernel
def start(phases: Record, nepers: Floats) -> None:
    for k in range(len(nepers)):
        phases.past[0, k] = phases.past[1, k] = nepers[k]
        phases.was_tonal[k] = False


@kernel
def _push(heap: Record, key: float, item: int) -> None:
    place = heap.length
    heap.length += 1
    while place:
        parent = (place - 1) >> 1
        if heap.keys[parent] >= key:
            break
        heap.keys[place], heap.bins[place], place = heap.keys[parent], heap.bins[parent], parent
    heap.keys[place], heap.bins[place] = key, item


@kernel
def _pop(heap: Record) -> int:
    heap.length -= 1
    top, key, item, place = heap.bins[0], heap.keys[heap.length], heap.bins[heap.length], 0
    while 2 * place + 1 < heap.length:
        child = 2 * place + 1
        child += heap.keys[child + 1] > heap.keys[child]
        if heap.keys[child] <= key:
            break
        heap.keys[place], heap.bins[place], place = heap.keys[child], heap.bins[child], child
    heap.keys[place], heap.bins[place] = key, item
    return top


@kernel
def _gradients(phases: Record, nepers: Floats, scratch: Record) -> None:
    last = len(nepers) - 1
    for k in range(len(nepers)):
        across = nepers[min(k + 1, last)] - nepers[max(k - 1, 0)]
        advance = _SHAPE / (4 * math.pi) * across + k / OVERLAP
        onward = phases.turns[k] + 0.5 * (phases.advances[k] + advance)
        scratch.onward[k], phases.advances[k] = onward - np.floor(onward), advance
        along = 3 * nepers[k] - 4 * phases.past[0, k] + phases.past[1, k]
        scratch.upward[k] = along / (-4 * math.pi * _SHAPE)


@kernel
def _spread(phases: Record, nepers: Floats, scratch: Record) -> None:
    """The strongest bin whose phase is known passes it on, until the heap is empty."""
    while scratch.length:
        k = _pop(scratch)
        if k >= _MOST_BINS:
            _settle(phases, nepers, scratch, k - _MOST_BINS, scratch.onward[k - _MOST_BINS])
            continue
        for side in (-1, 1):
            if 0 <= k + side < len(nepers):
                change = 0.5 * side * (scratch.upward[k] + scratch.upward[k + side])
                _settle(phases, nepers, scratch, k + side, phases.turns[k] + change)


@kernel
def _settle(phases: Record, nepers: Floats, scratch: Record, k: int, turns: float) -> None:
    if scratch.waiting[k]:
        phases.turns[k], scratch.waiting[k] = turns, False
        _push(scratch, nepers[k], k)


@kernel
def step(phases: Record, nepers: Floats, tonal: Floats, count: int, scratch: Record) -> None:
    """Find `turns` for the first bins of the next frame. Those that are not tonal are random."""
    for k in range(count, len(nepers)):
        phases.was_tonal[k] = False
    nepers, scratch.length = nepers[: count + 1], 0
    _gradients(phases, nepers, scratch)
    for k in range(len(nepers)):
        scratch.waiting[k] = is_tonal = k < count and tonal[k] != 0
        if is_tonal and phases.was_tonal[k]:
            _push(scratch, phases.past[0, k], _MOST_BINS + k)
        elif k < count:
            phases.turns[k] = rng.uniform(phases.random)
        phases.past[1, k], phases.past[0, k] = phases.past[0, k], nepers[k]
        phases.was_tonal[k] = is_tonal
    _spread(phases, nepers, scratch)
    for k in range(count):  # what is new starts from its own peaks
        if scratch.waiting[k] and (k + 1 == count or nepers[k] >= nepers[k + 1]):
            _settle(phases, nepers, scratch, k, phases.turns[k])
            _spread(phases, nepers, scratch)
    for k in range(count):
        _settle(phases, nepers, scratch, k, phases.turns[k])
