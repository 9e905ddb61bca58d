"""Filtered noise for all voices at once.

Independent noises add in power, so voices only add their spectra to a bus, and one inverse FFT
makes both channels. The bus also sums the power that the channels share: a voice in the centre
stays one source, and keeps its balance when the output is folded to mono.

A noise envelope is an amplitude density: its square, integrated over hertz, is the mean square.
"""

import math

import numpy as np

from . import chance, fft, grid
from .harmonic import TICK
from .jit import Floats, Record, kernel, record_dtype

_ANGLES = np.linspace(0, 2 * np.pi, 1024, endpoint=False)
_COSINES, _SINES = np.cos(_ANGLES).astype(np.float32), np.sin(_ANGLES).astype(np.float32)
_FRAME_S = 0.021
OVERLAP = 4

BUS = record_dtype(
    ("left_power", np.float32, grid.POINTS),
    ("right_power", np.float32, grid.POINTS),
    ("shared_power", np.float32, grid.POINTS),
    ("left", np.float32, fft.MAX_SIZE),  # the frame that `render` made
    ("right", np.float32, fft.MAX_SIZE),
    ("window", np.float32, fft.MAX_SIZE),
    ("bin_places", np.float32, fft.MAX_SIZE // 2),
    ("bin_gains", np.float32, fft.MAX_SIZE // 2),
    ("plan", fft.PLAN),
    ("length", np.int64),
    ("hop", np.int64),
    ("random", chance.RANDOM),
)


def prepare(bus: Record, rate_hz: float, seed: int) -> None:
    """Set a bus up for a sample rate, with frames as near to _FRAME_S as a power of two is."""
    size = min(max(2 ** round(math.log2(_FRAME_S * rate_hz)), OVERLAP * TICK), fft.MAX_SIZE)
    hz = np.arange(size // 2) * rate_hz / size
    window = np.sin(np.pi * np.arange(size) / size) ** 2
    bus.length, bus.hop, bus.random.state = size, size // OVERLAP, seed
    bus.window[:size] = window / np.sqrt(OVERLAP * np.mean(window**2))
    _place_bins(bus.bin_places, bus.bin_gains, hz, float(rate_hz))
    fft.prepare(bus.plan, size)


@kernel
def _place_bins(places: Floats, gains: Floats, hz: Floats, rate_hz: float) -> None:
    for k in range(len(hz)):
        places[k] = grid.position(hz[k])
        gains[k] = grid.fade(hz[k], grid.ceiling_hz(rate_hz)) * math.sqrt(0.5 * hz[1])


@kernel
def add(bus: Record, envelope: Floats, left_gain: float, right_gain: float) -> None:
    """Add one voice to the coming frame."""
    left, right = np.float32(left_gain), np.float32(right_gain)
    for point in range(grid.POINTS):
        power = envelope[point] * envelope[point]
        bus.left_power[point] += power * (left * left)
        bus.right_power[point] += power * (right * right)
        bus.shared_power[point] += power * (left * right)


@kernel
def _draw_spectra(bus: Record) -> None:
    """Give each bin a random phase, packed as left + i right for one complex transform."""
    real, imaginary, slots = bus.left, bus.right, bus.plan.slots
    for k in (0, bus.length // 2):
        real[slots[k]] = imaginary[slots[k]] = 0
    for k in range(1, bus.length // 2):
        place, gain = bus.bin_places[k], bus.bin_gains[k]
        # The Cholesky factor of the two channels' covariance.
        left = np.sqrt(grid.read(bus.left_power, place))
        common = grid.read(bus.shared_power, place) / max(left, np.float32(1e-15))
        own = np.sqrt(max(grid.read(bus.right_power, place) - common * common, np.float32(0)))
        draws = chance.bits(bus.random)
        first, second = draws & np.uint64(1023), draws >> np.uint64(54)
        left_x, left_y = gain * left * _COSINES[first], gain * left * _SINES[first]
        right_x = gain * (common * _COSINES[first] + own * _COSINES[second])
        right_y = gain * (common * _SINES[first] + own * _SINES[second])
        up, down = slots[k], slots[bus.length - k]
        real[up], imaginary[up] = left_x - right_y, left_y + right_x
        real[down], imaginary[down] = left_x + right_y, right_x - left_y


@kernel
def render(bus: Record) -> None:
    """Turn what was added into a windowed frame, to be overlapped every `hop` samples."""
    _draw_spectra(bus)
    fft.inverse(bus.plan, bus.left, bus.right)
    for n in range(bus.length):
        bus.left[n] *= bus.window[n]
        bus.right[n] *= bus.window[n]
    for point in range(grid.POINTS):
        bus.left_power[point] = bus.right_power[point] = bus.shared_power[point] = 0
