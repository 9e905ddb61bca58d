"""Phase reconstruction from magnitudes, one frame at a time, for the frames of `stft.py`.

The method is real-time phase gradient heap integration (RTPGHI; Prusa and Sondergaard, 2016), with
no look-ahead. Magnitudes are given in nepers.
"""

import math

import numpy as np

from ...base.jit import Floats, Ints, Record, array, kernel
from . import rng
from .stft import OVERLAP

# A Hann window of length N is nearest to the Gaussian exp(-pi n^2 / (0.25645 N^2)).
_GAUSSIAN_RATIO = 1 / (OVERLAP * 0.25645)
_MAX_BINS = 2_048


class Scratch(Record):
    """A max-heap of bins by magnitude, and the working arrays for one frame."""

    keys: Floats = array(np.float32, 2 * _MAX_BINS)  # each heap item's magnitude, in nepers
    # Each heap item is a bin of this frame, or _MAX_BINS plus a bin of the previous frame.
    bins: Ints = array(np.int32, 2 * _MAX_BINS)
    # This is the phase that each bin gets if it is integrated from the previous frame.
    time_integrated_turns: Floats = array(np.float32, _MAX_BINS)
    turns_per_bin: Floats = array(np.float32, _MAX_BINS)  # the phase gradient along frequency
    is_pending: Ints = array(np.uint8, _MAX_BINS)  # whether a tonal bin still has no phase
    length: int  # the number of items in the heap


class State(Record):
    """What one stream keeps from frame to frame. `state_type` gives the arrays their sizes."""

    turns: Floats = array(np.float32, 0)  # the result: each bin's phase at the frame's centre
    turns_per_hop: Floats = array(np.float32, 0)  # the phase gradient along time
    past_nepers: Floats = array(np.float32, 0)  # the last two frames' magnitudes, the newer first
    was_tonal: Ints = array(np.uint8, 0)
    random: rng.Rng


def state_type(bins: int) -> type[State]:
    """Return a kind of `State` for frames of this many bins."""

    class SizedState(State):
        """A `State` whose arrays hold `bins` elements."""

        turns: Floats = array(np.float32, bins)
        turns_per_hop: Floats = array(np.float32, bins)
        past_nepers: Floats = array(np.float32, 2, bins)
        was_tonal: Ints = array(np.uint8, bins)

    return SizedState


@kernel
def start(state: State, nepers: Floats) -> None:
    """Start a stream as if the previous two frames had these magnitudes and no tonal bins."""
    for k in range(len(nepers)):
        state.past_nepers[0, k] = state.past_nepers[1, k] = nepers[k]
        state.was_tonal[k] = False


@kernel
def _push(heap: Scratch, key: float, item: int) -> None:
    """Add an item to the heap."""
    index = heap.length
    heap.length += 1
    while index:
        parent = (index - 1) >> 1
        if heap.keys[parent] >= key:
            break
        heap.keys[index], heap.bins[index], index = heap.keys[parent], heap.bins[parent], parent
    heap.keys[index], heap.bins[index] = key, item


@kernel
def _pop(heap: Scratch) -> int:
    """Remove the item with the largest key from the heap, and return the item."""
    heap.length -= 1
    top, key, item, index = heap.bins[0], heap.keys[heap.length], heap.bins[heap.length], 0
    while 2 * index + 1 < heap.length:
        child = 2 * index + 1
        child += heap.keys[child + 1] > heap.keys[child]
        if heap.keys[child] <= key:
            break
        heap.keys[index], heap.bins[index], index = heap.keys[child], heap.bins[child], child
    heap.keys[index], heap.bins[index] = key, item
    return top


@kernel
def _compute_gradients(state: State, nepers: Floats, scratch: Scratch) -> None:
    """Estimate the phase gradients from the slopes of the log magnitude.

    The slope along frequency gives the phase gradient along time, and the slope along time gives
    the phase gradient along frequency.
    """
    last = len(nepers) - 1
    for k in range(len(nepers)):
        frequency_slope = nepers[min(k + 1, last)] - nepers[max(k - 1, 0)]
        advance = _GAUSSIAN_RATIO / (4 * math.pi) * frequency_slope + k / OVERLAP
        integrated = state.turns[k] + 0.5 * (state.turns_per_hop[k] + advance)
        scratch.time_integrated_turns[k] = integrated - np.floor(integrated)
        state.turns_per_hop[k] = advance
        time_slope = 3 * nepers[k] - 4 * state.past_nepers[0, k] + state.past_nepers[1, k]
        scratch.turns_per_bin[k] = time_slope / (-4 * math.pi * _GAUSSIAN_RATIO)


@kernel
def _propagate(state: State, nepers: Floats, scratch: Scratch) -> None:
    """Pass phase from the strongest bin in the heap to its neighbours, until the heap is empty."""
    while scratch.length:
        k = _pop(scratch)
        if k >= _MAX_BINS:
            turns = scratch.time_integrated_turns[k - _MAX_BINS]
            _assign_phase(state, nepers, scratch, k - _MAX_BINS, turns)
            continue
        for direction in (-1, 1):
            if 0 <= k + direction < len(nepers):
                change = (
                    0.5
                    * direction
                    * (scratch.turns_per_bin[k] + scratch.turns_per_bin[k + direction])
                )
                _assign_phase(state, nepers, scratch, k + direction, state.turns[k] + change)


@kernel
def _assign_phase(state: State, nepers: Floats, scratch: Scratch, k: int, turns: float) -> None:
    """If bin `k` is still pending, give it this phase and add it to the heap."""
    if scratch.is_pending[k]:
        state.turns[k], scratch.is_pending[k] = turns, False
        _push(scratch, nepers[k], k)


@kernel
def step(state: State, nepers: Floats, tonal: Ints, count: int, scratch: Scratch) -> None:
    """Write the phases of the next frame's first `count` bins to `state.turns`.

    A bin whose `tonal` flag is 0 gets a random phase.
    """
    for k in range(count, len(nepers)):
        state.was_tonal[k] = False
    nepers, scratch.length = nepers[: count + 1], 0
    _compute_gradients(state, nepers, scratch)
    for k in range(len(nepers)):
        scratch.is_pending[k] = is_tonal = k < count and tonal[k] != 0
        if is_tonal and state.was_tonal[k]:
            _push(scratch, state.past_nepers[0, k], _MAX_BINS + k)
        elif k < count:
            state.turns[k] = rng.uniform(state.random)
        state.past_nepers[1, k], state.past_nepers[0, k] = state.past_nepers[0, k], nepers[k]
        state.was_tonal[k] = is_tonal
    _propagate(state, nepers, scratch)
    # Tonal regions that the previous frame did not reach are integrated from their own peaks.
    for k in range(count):
        if scratch.is_pending[k] and (k + 1 == count or nepers[k] >= nepers[k + 1]):
            _assign_phase(state, nepers, scratch, k, state.turns[k])
            _propagate(state, nepers, scratch)
    for k in range(count):
        _assign_phase(state, nepers, scratch, k, state.turns[k])
