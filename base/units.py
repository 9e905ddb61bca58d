"""The units that all of Vapar shares: ticks, pitch and level.

A pitch is a MIDI note number with any fraction. The conversions take a number or a NumPy array
in Python, and a number in a kernel, on any thread.
"""

import math
from typing import Any, TypeVar

import numpy as np

from .jit import Floats, python_or_kernel

TICK = 128  # The control period in samples: every control ramps from one tick to the next.
A4_HZ = 440.0
A4_MIDI = 69
NEPERS_PER_DB = math.log(10) / 20  # A level in nepers is the natural logarithm of an amplitude.
_DOUBLINGS_PER_DB = math.log2(10) / 20

Numbers = TypeVar("Numbers", float, Floats)


@python_or_kernel
def midi_to_hz(pitch: Numbers) -> Numbers:
    """Return the frequency in hertz of a pitch, in equal temperament."""
    return A4_HZ * 2.0 ** ((pitch - A4_MIDI) / 12)


@python_or_kernel
def hz_to_midi(hz: Floats | float) -> Any:
    """Return the pitch of a frequency above 0 Hz, as a NumPy number or array."""
    return A4_MIDI + 12 * np.log2(hz / A4_HZ)


@python_or_kernel
def db_to_gain(decibels: Numbers) -> Numbers:
    """Return the amplitude ratio of a level in decibels."""
    # Powers of 2 compile to a quicker function than powers of 10.
    return 2.0 ** (decibels * _DOUBLINGS_PER_DB)


@python_or_kernel
def gain_to_db(gain: Floats | float) -> Any:
    """Return the level in decibels of an amplitude ratio above 0, as a NumPy number or array."""
    return 20 * np.log10(gain)
