"""The last stage: from the outputs' buses, through their limiters, to the device. Audio thread."""

import numpy as np

from ....base.jit import kernel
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
    for n in range(frames):
        state.last_output[np.uint64(state.frame + n) % np.uint64(TICK)] = 0
    for pair in range(state.output_pairs):
        _write_pair(state, state.outputs[pair], address + PAIR_BYTES * pair, frames)
    state.fade_out_progress = min(state.fade_out_progress + frames * state.fade_out_step, 1.0)


@kernel
def _write_pair(state: MixerState, output: Output, address: int, frames: int) -> None:
    """Write one pair's two channels, add them to `state.last_output`, and feed their meters."""
    out, first = floats_at(address), state.frame - output.tone.origin
    stride = 2 * state.output_pairs
    for n in range(frames):
        left = output.tone.left[first + n] + output.noise.left[first + n]
        right = output.tone.right[first + n] + output.noise.right[first + n]
        limited = limiter.step(output.limiter, left, right)
        gain = (1 - min(state.fade_out_progress + (n + 1) * state.fade_out_step, 1.0)) ** 2
        out[stride * n], out[stride * n + 1] = limited[0] * gain, limited[1] * gain
        index = np.uint64(state.frame + n) % np.uint64(TICK)
        state.last_output[index] += out[stride * n] + out[stride * n + 1]
    for channel in range(2):
        peak = energy = np.float32(0)
        for n in range(frames):
            sample = out[stride * n + channel]
            peak, energy = max(peak, abs(sample)), energy + sample**2
        output.peaks[channel] = max(output.peaks[channel], peak)
        output.mean_squares[channel] += energy / (METER_S * state.rate_hz)
