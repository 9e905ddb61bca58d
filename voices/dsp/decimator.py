"""A half-band FIR decimator, from twice the sample rate down to the sample rate.

At an output rate of 48 kHz it is flat to 20 kHz, and 80 dB down from 28 kHz. Its delay is 15
output samples.
"""

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...base.jit.simd import WIDTH, load, store
from ...base.units import TICK

# These taps filter the odd input samples. The even samples meet only the centre tap, which is 0.5.
_TAPS = 32
_WINDOW = np.kaiser(2 * _TAPS - 1, 8)[::2]
_ODD_TAPS = (np.sinc(np.arange(_TAPS) - 15.5) * _WINDOW / 2).astype(np.float32)


class Decimator(Record):
    """The filter's history: the last even and odd input samples of the previous tick."""

    even: Floats = array(np.float32, _TAPS)
    odd: Floats = array(np.float32, _TAPS)


class Scratch(Record):
    """The history followed by the current tick's input, so that the taps read one array."""

    even: Floats = array(np.float32, _TAPS + TICK)
    odd: Floats = array(np.float32, _TAPS + TICK)


@kernel
def clear(history: Decimator) -> None:
    """Fill the history with silence."""
    for n in range(_TAPS):
        history.even[n] = history.odd[n] = 0


@kernel
def process(history: Decimator, oversampled: Floats, scratch: Scratch, out: Floats) -> None:
    """Decimate one tick, and write TICK samples to `out`.

    `oversampled` holds the tick's TICK even samples, followed by its TICK odd samples.
    """
    for n in range(_TAPS):
        scratch.even[n], scratch.odd[n] = history.even[n], history.odd[n]
        history.even[n], history.odd[n] = (
            oversampled[TICK - _TAPS + n],
            oversampled[2 * TICK - _TAPS + n],
        )
    for n in range(TICK):
        scratch.even[_TAPS + n], scratch.odd[_TAPS + n] = oversampled[n], oversampled[TICK + n]
    for first in range(0, TICK, WIDTH):
        total = 0.5 * load(scratch.even, first + _TAPS // 2 + 1)
        for tap in range(_TAPS // 2):
            pair = load(scratch.odd, first + 1 + tap) + load(scratch.odd, first + _TAPS - tap)
            total = total + _ODD_TAPS[tap] * pair
        store(out, first, total)
