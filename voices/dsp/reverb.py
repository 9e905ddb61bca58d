"""A room: 16 delay lines that feed one another through a Hadamard matrix (Jot's network).

Its output has about the power of its input, whatever the decay time.
"""

import math

import numpy as np

from ...base.jit import Floats, Ints, Record, array, kernel
from ...base.jit.simd import WIDTH, load, splat, store
from ...base.units import TICK

_LINES = 16
_SIZE = 16_384  # holds the longest line at 192 kHz
# Spread by ratio, a little unevenly, so that no two lines share a rhythm. All outlast a tick.
_DELAYS_S = 0.017 * 4.7 ** ((np.arange(_LINES) + 0.3 * np.sin(np.arange(_LINES) ** 2)) / 15.3)
_SIGNS = np.array([1, -1, 1, 1, -1, 1, -1, -1, 1, 1, 1, -1, -1, -1, 1, -1], np.float32)
_DULL_HZ = 4_500.0  # here it dies away twice as fast


class Reverb(Record):
    lines: Floats = array(
        np.float32, _LINES, _SIZE + TICK
    )  # each ends with a copy of its first tick
    heard: Floats = array(np.float32, _LINES, TICK)
    left: Floats = array(np.float32, TICK)  # what `render` made
    right: Floats = array(np.float32, TICK)
    lows: Floats = array(np.float32, _LINES)
    gains: Floats = array(np.float32, _LINES)
    poles: Floats = array(np.float32, _LINES)
    delays: Ints = array(np.int64, _LINES)
    input_gain: float
    place: int
    filled: int  # samples written since it was cleared; older ones count as silence


@kernel
def set_decay(reverb: Record, decay_s: float, rate_hz: float) -> None:
    """`decay_s` is the time to fall 60 dB."""
    bend, kept = 2 * (1 - math.cos(2 * math.pi * min(_DULL_HZ / rate_hz, 0.45))), 0.0
    for line in range(_LINES):
        reverb.delays[line] = int(_DELAYS_S[line] * rate_hz) | 1
        gain = 10 ** (-3 * _DELAYS_S[line] / decay_s)
        ratio = (1 / gain**2 - 1) / bend
        reverb.gains[line] = gain
        reverb.poles[line] = (1 + 2 * ratio - math.sqrt(1 + 4 * ratio)) / (2 * ratio)
        kept += gain**2 / _LINES
    reverb.input_gain = math.sqrt((1 - kept) / kept / (_LINES / 2))


@kernel
def clear(reverb: Record) -> None:
    reverb.filled = 0
    for line in range(_LINES):
        reverb.lows[line] = 0


@kernel
def _listen(reverb: Record) -> None:
    for line in range(_LINES):
        first = (reverb.place - reverb.delays[line]) % _SIZE
        gain = reverb.gains[line] * (1 - reverb.poles[line])
        for n in range(0, TICK, WIDTH):
            store(reverb.heard[line], n, load(reverb.lines[line], first + n) * gain)
        for n in range(min(reverb.delays[line] - reverb.filled, TICK)):
            reverb.heard[line, n] = 0
    for line in range(0, _LINES, 4):
        _dull(reverb.heard[line:], reverb.poles[line:], reverb.lows[line:])


@kernel
def _dull(heard: Floats, poles: Floats, lows: Floats) -> None:
    """Four lines at once, since each sample of a filter waits for the last."""
    p, q, r, s = poles[0], poles[1], poles[2], poles[3]
    a, b, c, d = lows[0], lows[1], lows[2], lows[3]
    for n in range(TICK):
        a, b = heard[0, n] + p * a, heard[1, n] + q * b
        c, d = heard[2, n] + r * c, heard[3, n] + s * d
        heard[0, n], heard[1, n], heard[2, n], heard[3, n] = a, b, c, d
    lows[0], lows[1], lows[2], lows[3] = a, b, c, d


@kernel
def _scatter(heard: Floats) -> None:
    for stride in (1, 2, 4, 8):
        for line in range(_LINES):
            for n in range(0, 0 if line & stride else TICK, WIDTH):
                one, other = load(heard[line], n), load(heard[line + stride], n)
                store(heard[line], n, one + other)
                store(heard[line + stride], n, one - other)


@kernel
def render(reverb: Record, left: Floats, right: Floats) -> None:
    """Take TICK samples of each channel, and make as many."""
    _listen(reverb)
    for n in range(0, TICK, WIDTH):
        even = odd = splat(0)
        for line in range(0, _LINES, 2):
            even, odd = even + load(reverb.heard[line], n), odd + load(reverb.heard[line + 1], n)
        store(reverb.left, n, even)
        store(reverb.right, n, odd)
    _scatter(reverb.heard)
    for line in range(_LINES):
        for n in range(0, TICK, WIDTH):
            given = (load(right, n) if line % 2 else load(left, n)) * reverb.input_gain
            fed = (load(reverb.heard[line], n) * _LINES**-0.5 + given) * _SIGNS[line]
            store(reverb.lines[line], reverb.place + n, fed)
            if not reverb.place:
                store(reverb.lines[line], _SIZE + n, fed)
    reverb.place = (reverb.place + TICK) % _SIZE
    reverb.filled += TICK
