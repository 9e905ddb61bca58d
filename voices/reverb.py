"""A room: 16 delay lines that feed one another through a Hadamard matrix (Jot's network).

Its output has about the power of its input, whatever the decay time.
"""

import math

import numpy as np

from .harmonic import TICK
from .jit import Floats, Record, kernel, record_dtype

_LINES = 16
_SIZE = 16_384  # holds the longest line at 192 kHz
# Spread by ratio, a little unevenly, so that no two lines share a rhythm. All outlast a tick.
_DELAYS_S = 0.017 * 4.7 ** ((np.arange(_LINES) + 0.3 * np.sin(np.arange(_LINES) ** 2)) / 15.3)
_SIGNS = np.array([1, -1, 1, 1, -1, 1, -1, -1, 1, 1, 1, -1, -1, -1, 1, -1], np.float32)
_DULL_HZ = 4_500.0  # here it dies away twice as fast

REVERB = record_dtype(
    ("lines", np.float32, (_LINES, _SIZE)),
    ("heard", np.float32, (_LINES, TICK)),
    ("left", np.float32, TICK),  # what `render` made
    ("right", np.float32, TICK),
    ("lows", np.float32, _LINES),
    ("gains", np.float32, _LINES),
    ("poles", np.float32, _LINES),
    ("delays", np.int64, _LINES),
    ("input_gain", np.float64),
    ("place", np.int64),
    ("filled", np.int64),  # samples written since it was cleared; older ones count as silence
)


@kernel
def tune(reverb: Record, decay_s: float, rate_hz: float) -> None:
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
    heard = reverb.heard
    for line in range(_LINES):
        first, silent = reverb.place - reverb.delays[line], reverb.delays[line] - reverb.filled
        for n in range(TICK):
            heard[line, n] = reverb.lines[line, np.uint64(first + n) % np.uint64(_SIZE)]
        for n in range(min(silent, TICK)):
            heard[line, n] = 0
    for n in range(TICK):
        for line in range(_LINES):
            given = heard[line, n] * reverb.gains[line]
            heard[line, n] = reverb.lows[line] = given + reverb.poles[line] * (
                reverb.lows[line] - given
            )


@kernel
def _scatter(heard: Floats) -> None:
    for stride in (1, 2, 4, 8):
        for line in range(_LINES):
            if not line & stride:
                one, other = heard[line], heard[line + stride]
                for n in range(TICK):
                    one[n], other[n] = one[n] + other[n], one[n] - other[n]


@kernel
def render(reverb: Record, left: Floats, right: Floats) -> None:
    """Take TICK samples of each channel, and make as many."""
    _listen(reverb)
    heard, gain = reverb.heard, np.float32(reverb.input_gain)
    for n in range(TICK):
        reverb.left[n] = reverb.right[n] = 0
    for line in range(_LINES):
        out = reverb.right if line % 2 else reverb.left
        for n in range(TICK):
            out[n] += heard[line, n]
    _scatter(heard)
    for line in range(_LINES):
        given, to = right if line % 2 else left, reverb.lines[line, reverb.place :]
        for n in range(TICK):
            to[n] = _SIGNS[line] * (np.float32(_LINES**-0.5) * heard[line, n] + gain * given[n])
    reverb.place = (reverb.place + TICK) % _SIZE
    reverb.filled += TICK
