"""Filtered noise for all voices at once.

Independent noises add in power, so each voice only adds its power spectrum to a bus, and one
inverse FFT makes both channels. The bus also sums the cross-power of the channels. A voice in the
centre therefore stays one source, and keeps its balance when the output is mixed down to mono.

A noise envelope is an amplitude density: its square, integrated over hertz, is the mean square.
"""

import math

import numpy as np

from ..base.jit import Floats, Ints, Record, array, kernel
from ..base.jit.simd import (
    WIDTH,
    lane_indexes,
    load,
    lookup_linear,
    maximum,
    splat,
    split_positions,
    sqrt,
    store,
)
from ..base.units import TICK
from . import envelope_grid
from .dsp import fft, rng
from .dsp.fast_math import sine

_FRAME_S = 0.021  # the preferred length of a frame
OVERLAP = 4


class NoiseSums(Record, cache_aligned=True):
    """Some voices' summed power spectra, for one frame of noise."""

    left_power: Floats = array(np.float32, envelope_grid.POINTS)
    right_power: Floats = array(np.float32, envelope_grid.POINTS)
    cross_power: Floats = array(np.float32, envelope_grid.POINTS)
    length: int  # samples in that frame


class NoiseBus(Record, cache_aligned=True):
    """The sums for the next frame of noise, and the last frame's samples."""

    sums: NoiseSums
    left: Floats = array(np.float32, fft.MAX_SIZE)  # the output of `render`
    right: Floats = array(np.float32, fft.MAX_SIZE)
    window: Floats = array(np.float32, fft.MAX_SIZE)
    # An FFT bin's position on the envelope grid is split into a point and a fraction.
    bin_points: Ints = array(np.int32, fft.MAX_SIZE // 2)
    bin_fractions: Floats = array(np.float32, fft.MAX_SIZE // 2)
    bin_gains: Floats = array(np.float32, fft.MAX_SIZE // 2)
    random_bins: Floats = array(np.float32, 4, WIDTH)  # the output of `_draw_bins`
    plan: fft.Plan
    length: int  # samples in a frame
    hop: int  # samples between frames
    random: rng.Rng


def prepare(bus: NoiseBus, rate_hz: float, seed: int | np.uint64) -> None:
    """Set a bus up for a sample rate. The frame length is a power of two near _FRAME_S."""
    size = min(max(2 ** round(math.log2(_FRAME_S * rate_hz)), OVERLAP * TICK), fft.MAX_SIZE)
    window = np.sin(np.pi * np.arange(size) / size) ** 2
    bus.length, bus.hop, bus.random.state = size, size // OVERLAP, np.uint64(seed)
    bus.sums.length = size
    bus.window[:size] = window / np.sqrt(OVERLAP * np.mean(window**2))
    _map_bins_to_grid(bus, float(rate_hz))
    fft.prepare(bus.plan, size)


@kernel
def _map_bins_to_grid(bus: NoiseBus, rate_hz: float) -> None:
    """Compute each FFT bin's position on the envelope grid, and the bin's gain."""
    bin_hz = rate_hz / bus.length
    for k in range(0, bus.length // 2, WIDTH):
        hz = (lane_indexes() + k) * bin_hz
        fractions = split_positions(bus.bin_points, k, envelope_grid.positions(hz), -1)
        store(bus.bin_fractions, k, fractions)
        fade = envelope_grid.fade_gain(hz, envelope_grid.ceiling_hz(rate_hz))
        store(bus.bin_gains, k, fade * math.sqrt(0.5 * bin_hz))


@kernel
def add_voice(sums: NoiseSums, envelope: Floats, left_gain: float, right_gain: float) -> None:
    """Add one voice's noise envelope to the sums, with a gain for each channel."""
    left, right, cross = left_gain * left_gain, right_gain * right_gain, left_gain * right_gain
    for point in range(0, envelope_grid.POINTS, WIDTH):
        power = load(envelope, point) * load(envelope, point)
        store(sums.left_power, point, load(sums.left_power, point) + power * left)
        store(sums.right_power, point, load(sums.right_power, point) + power * right)
        store(sums.cross_power, point, load(sums.cross_power, point) + power * cross)


@kernel
def move_sums(sums: NoiseSums, to: NoiseSums) -> None:
    """Add some sums to others, and clear them."""
    for source, target in (
        (sums.left_power, to.left_power),
        (sums.right_power, to.right_power),
        (sums.cross_power, to.cross_power),
    ):
        for point in range(0, envelope_grid.POINTS, WIDTH):
            store(target, point, load(target, point) + load(source, point))
            store(source, point, splat(0))


@kernel
def _draw_bins(bus: NoiseBus, k: int) -> None:
    """Give random phases to the WIDTH bins from `k` on, and write them to `bus.random_bins`.

    The channels are packed as left + i right, for one complex transform. The four rows hold the
    real and imaginary parts of these bins, and then those of their negative frequencies.
    """
    left_turns, right_turns = rng.uniform_lanes(bus.random), rng.uniform_lanes(bus.random)
    points, fractions, gains = bus.bin_points, load(bus.bin_fractions, k), load(bus.bin_gains, k)
    # These three amplitudes are the Cholesky factor of the two channels' covariance.
    left = sqrt(maximum(lookup_linear(bus.sums.left_power, points, k, fractions), 0))
    correlated = lookup_linear(bus.sums.cross_power, points, k, fractions) / maximum(left, 1e-15)
    right_power = lookup_linear(bus.sums.right_power, points, k, fractions)
    independent = sqrt(maximum(right_power - correlated * correlated, 0))
    x, y = gains * sine(left_turns + 0.25), gains * sine(left_turns)
    right_x = correlated * x + gains * independent * sine(right_turns + 0.25)
    right_y = correlated * y + gains * independent * sine(right_turns)
    store(bus.random_bins[0], 0, left * x - right_y)
    store(bus.random_bins[1], 0, left * y + right_x)
    store(bus.random_bins[2], 0, left * x + right_y)
    store(bus.random_bins[3], 0, right_x - left * y)


@kernel
def _draw_spectrum(bus: NoiseBus) -> None:
    """Write a whole random spectrum to `bus.left` and `bus.right`, in the FFT's input order."""
    real, imaginary, permutation, size = bus.left, bus.right, bus.plan.permutation, bus.length
    for first in range(0, size // 2, WIDTH):
        _draw_bins(bus, first)
        for lane in range(WIDTH):
            positive = permutation[np.uint64(first + lane)]
            negative = permutation[np.uint64(-(first + lane) & size - 1)]
            real[positive], imaginary[positive] = bus.random_bins[0, lane], bus.random_bins[1, lane]
            real[negative], imaginary[negative] = bus.random_bins[2, lane], bus.random_bins[3, lane]
    for k in (0, size // 2):
        real[permutation[k]] = imaginary[permutation[k]] = 0


@kernel
def render(bus: NoiseBus) -> None:
    """Turn the summed spectra into a windowed frame in `bus.left` and `bus.right`.

    The sums are then cleared. The caller must overlap-add a frame every `bus.hop` samples.
    """
    _draw_spectrum(bus)
    fft.inverse(bus.plan, bus.left, bus.right)
    for n in range(0, bus.length, WIDTH):
        store(bus.left, n, load(bus.left, n) * load(bus.window, n))
        store(bus.right, n, load(bus.right, n) * load(bus.window, n))
    for point in range(0, envelope_grid.POINTS, WIDTH):
        for power in (bus.sums.left_power, bus.sums.right_power, bus.sums.cross_power):
            store(power, point, splat(0))
