"""From twice the sample rate to the rate itself, by a half-band filter.

At 48 kHz it is flat to 20 kHz, and 80 dB down from 28 kHz. It delays by 15 samples.
"""

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...base.jit.simd import WIDTH, load, store
from ...base.units import TICK

_TAPS = 32
_ODD = (np.sinc(np.arange(_TAPS) - 15.5) * np.kaiser(2 * _TAPS - 1, 8)[::2] / 2).astype(np.float32)


class Halver(Record):
    even: Floats = array(np.float32, _TAPS)
    odd: Floats = array(np.float32, _TAPS)


class Scratch(Record):
    even: Floats = array(np.float32, _TAPS + TICK)
    odd: Floats = array(np.float32, _TAPS + TICK)


@kernel
def clear(past: Record) -> None:
    for n in range(_TAPS):
        past.even[n] = past.odd[n] = 0


@kernel
def halve(past: Record, doubled: Floats, scratch: Record, out: Floats) -> None:
    """`doubled` holds a tick's whole samples, and then those half a sample later."""
    for n in range(_TAPS):
        scratch.even[n], scratch.odd[n] = past.even[n], past.odd[n]
        past.even[n], past.odd[n] = doubled[TICK - _TAPS + n], doubled[2 * TICK - _TAPS + n]
    for n in range(TICK):
        scratch.even[_TAPS + n], scratch.odd[_TAPS + n] = doubled[n], doubled[TICK + n]
    for first in range(0, TICK, WIDTH):
        total = 0.5 * load(scratch.even, first + _TAPS // 2 + 1)
        for tap in range(_TAPS // 2):
            pair = load(scratch.odd, first + 1 + tap) + load(scratch.odd, first + _TAPS - tap)
            total = total + _ODD[tap] * pair
        store(out, first, total)
