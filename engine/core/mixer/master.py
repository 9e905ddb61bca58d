"""The last stage: from the outputs' buses, through their limiters, to the device. Audio thread."""

import math

from ....base.jit import kernel
from ....base.jit.simd import WIDTH, load, max_lane, maximum, splat, store, sum_lanes
from ....base.units import TICK
from ..modulation.param_values import ParamValues
from ..threads.intrinsics import floats_at
from . import limiter
from .output import METER_S, Output
from .state import MixerState

PAIR_BYTES = 8  # the size of one frame of one output pair


@kernel
def pair_of(state: MixerState, values: ParamValues) -> int:
    """Return the index of the pair that the parameter `output` names. Missing pairs wrap round."""
    return (round(values.output) - 1) % state.output_pairs


@kernel
def write(state: MixerState, address: int, frames: int) -> None:
    """Write interleaved float32 frames, from the present one up to the end of the tick at most."""
    recent = state.last_output[state.frame % TICK :]
    for n in range(frames if state.input_callback else 0):
        recent[n] = 0
    for pair in range(state.output_pairs):
        _write_pair(state, state.outputs[pair], address + PAIR_BYTES * pair, frames)
    state.fade_out_progress = min(state.fade_out_progress + frames * state.fade_out_step, 1.0)


@kernel
def _write_pair(state: MixerState, output: Output, address: int, frames: int) -> None:
    """Write one pair's two channels, add them to `state.last_output`, and feed their meters."""
    out, first = floats_at(address), state.frame - output.tone.origin
    stride, left, right = 2 * state.output_pairs, output.span[0], output.span[1]
    for n in range(0, frames, WIDTH):
        store(left, n, load(output.tone.left, first + n) + load(output.noise.left, first + n))
        store(right, n, load(output.tone.right, first + n) + load(output.noise.right, first + n))
    limiter.process(output.limiter, left, right, frames)
    for n in range(frames if state.fade_out_step else 0):
        gain = (1 - min(state.fade_out_progress + (n + 1) * state.fade_out_step, 1.0)) ** 2
        left[n], right[n] = left[n] * gain, right[n] * gain
    if stride == 2:  # The compiler can vectorise this, the usual case.
        for n in range(frames):
            out[2 * n], out[2 * n + 1] = left[n], right[n]
    else:
        for n in range(frames):
            out[stride * n], out[stride * n + 1] = left[n], right[n]
    recent = state.last_output[state.frame % TICK :]
    for n in range(frames if state.input_callback else 0):
        recent[n] += left[n] + right[n]
    for channel in range(2):
        _feed_meter(output, channel, frames, state.rate_hz)


@kernel
def _feed_meter(output: Output, channel: int, frames: int, rate_hz: float) -> None:
    """Add one channel of the span to its peak and its mean square."""
    samples, peaks, energy = output.span[channel], splat(0), splat(0)
    for n in range(frames, frames + -frames % WIDTH):
        samples[n] = 0
    for n in range(0, frames, WIDTH):
        squares = load(samples, n) * load(samples, n)
        peaks, energy = maximum(peaks, squares), energy + squares
    output.peaks[channel] = max(output.peaks[channel], math.sqrt(max_lane(peaks)))
    output.mean_squares[channel] += sum_lanes(energy) / (METER_S * rate_hz)
