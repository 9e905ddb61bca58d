"""Filtered noise for all voices at once.

Independent noises add in power, so voices only add their spectra to a bus, and one inverse FFT
makes both channels. The bus also sums the power that the channels share: a voice in the centre
stays one source, and keeps its balance when the output is folded to mono.

A noise envelope is an amplitude density: its square, integrated over hertz, is the mean square.
"""

import math

import numpy as np

from ..base.jit import Floats, Ints, Record, array, kernel
from ..base.jit.simd import (
    WIDTH,
    between,
    lane_indexes,
    load,
    maximum,
    root,
    splat,
    store,
    store_whole,
)
from ..base.units import TICK
from . import envelope_grid
from .dsp import fft, rng
from .dsp.fast_math import sine

_FRAME_S = 0.021
OVERLAP = 4


class NoiseBus(Record, cache_aligned=True):
    left_power: Floats = array(np.float32, envelope_grid.POINTS)
    right_power: Floats = array(np.float32, envelope_grid.POINTS)
    shared_power: Floats = array(np.float32, envelope_grid.POINTS)
    left: Floats = array(np.float32, fft.MAX_SIZE)  # the frame that `render` made
    right: Floats = array(np.float32, fft.MAX_SIZE)
    window: Floats = array(np.float32, fft.MAX_SIZE)
    bin_points: Ints = array(np.int32, fft.MAX_SIZE // 2)  # where each bin lies on the grid
    bin_fractions: Floats = array(np.float32, fft.MAX_SIZE // 2)
    bin_gains: Floats = array(np.float32, fft.MAX_SIZE // 2)
    drawn: Floats = array(np.float32, 4, WIDTH)
    plan: fft.Plan
    length: int
    hop: int
    random: rng.Rng


def prepare(bus: Record, rate_hz: float, seed: int) -> None:
    """Set a bus up for a sample rate, with frames as near to _FRAME_S as a power of two is."""
    size = min(max(2 ** round(math.log2(_FRAME_S * rate_hz)), OVERLAP * TICK), fft.MAX_SIZE)
    window = np.sin(np.pi * np.arange(size) / size) ** 2
    bus.length, bus.hop, bus.random.state = size, size // OVERLAP, seed
    bus.window[:size] = window / np.sqrt(OVERLAP * np.mean(window**2))
    _place_bins(bus, float(rate_hz))
    fft.prepare(bus.plan, size)


@kernel
def _place_bins(bus: Record, rate_hz: float) -> None:
    bin_hz = rate_hz / bus.length
    for k in range(0, bus.length // 2, WIDTH):
        hz = (lane_indexes() + k) * bin_hz
        store(bus.bin_fractions, k, store_whole(bus.bin_points, k, envelope_grid.places(hz), -1))
        store(
            bus.bin_gains,
            k,
            envelope_grid.fade(hz, envelope_grid.ceiling_hz(rate_hz)) * math.sqrt(0.5 * bin_hz),
        )


@kernel
def add_voice(bus: Record, envelope: Floats, left: float, right: float) -> None:
    """Add one voice to the coming frame, with these gains."""
    for point in range(0, envelope_grid.POINTS, WIDTH):
        power = load(envelope, point) * load(envelope, point)
        store(bus.left_power, point, load(bus.left_power, point) + power * (left * left))
        store(bus.right_power, point, load(bus.right_power, point) + power * (right * right))
        store(bus.shared_power, point, load(bus.shared_power, point) + power * (left * right))


@kernel
def _draw_bins(bus: Record, k: int) -> None:
    """Give WIDTH bins random phases. The result is packed as left + i right, for one complex
    transform: the real and imaginary parts of these bins, then those of their mirrors."""
    for lane in range(WIDTH):
        draws = rng.next_bits(bus.random)
        bus.drawn[0, lane] = np.int32(draws & np.uint64(1023))
        bus.drawn[1, lane] = np.int32(draws >> np.uint64(54))
    first, second = load(bus.drawn[0], 0) * (1 / 1024), load(bus.drawn[1], 0) * (1 / 1024)
    points, fractions, gains = bus.bin_points, load(bus.bin_fractions, k), load(bus.bin_gains, k)
    # The Cholesky factor of the two channels' covariance.
    left = root(maximum(between(bus.left_power, points, k, fractions), 0))
    common = between(bus.shared_power, points, k, fractions) / maximum(left, 1e-15)
    own = root(maximum(between(bus.right_power, points, k, fractions) - common * common, 0))
    x, y = gains * sine(first + 0.25), gains * sine(first)
    right_x = common * x + gains * own * sine(second + 0.25)
    right_y = common * y + gains * own * sine(second)
    store(bus.drawn[0], 0, left * x - right_y)
    store(bus.drawn[1], 0, left * y + right_x)
    store(bus.drawn[2], 0, left * x + right_y)
    store(bus.drawn[3], 0, right_x - left * y)


@kernel
def _draw_spectra(bus: Record) -> None:
    real, imaginary, slots, size = bus.left, bus.right, bus.plan.permutation, bus.length
    for first in range(0, size // 2, WIDTH):
        _draw_bins(bus, first)
        for lane in range(WIDTH):
            up, down = slots[np.uint64(first + lane)], slots[np.uint64(-(first + lane) & size - 1)]
            real[up], imaginary[up] = bus.drawn[0, lane], bus.drawn[1, lane]
            real[down], imaginary[down] = bus.drawn[2, lane], bus.drawn[3, lane]
    for k in (0, size // 2):
        real[slots[k]] = imaginary[slots[k]] = 0


@kernel
def render(bus: Record) -> None:
    """Turn what was added into a windowed frame, to be overlapped every `hop` samples."""
    _draw_spectra(bus)
    fft.inverse(bus.plan, bus.left, bus.right)
    for n in range(0, bus.length, WIDTH):
        store(bus.left, n, load(bus.left, n) * load(bus.window, n))
        store(bus.right, n, load(bus.right, n) * load(bus.window, n))
    for point in range(0, envelope_grid.POINTS, WIDTH):
        for power in (bus.left_power, bus.right_power, bus.shared_power):
            store(power, point, splat(0))
