"""A pair of output channels, with its own noise, room, limiter and meters."""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.units import TICK
from ....voices import noise
from ..modulation import amp_envelope
from ..threads.intrinsics import floats_at
from . import bus, limiter, reverb_send

_METER_S = 0.3  # the time constant of a peak's fall, and of the mean square


class Output(Record, cache_aligned=True):
    tone: bus.Mix
    noise: bus.Mix
    bus: noise.NoiseBus
    room: reverb_send.Room
    limiter: limiter.Limiter
    peaks: Floats = array(np.float64, 2)
    powers: Floats = array(np.float64, 2)
    noise_power: float  # of the voices' gains, for the coming frame of noise
    noise_sent: float  # and of their sends


def prepare(output: Record, rate_hz: int, seed: int) -> None:
    noise.prepare(output.bus, rate_hz, seed)
    limiter.prepare(output.limiter, rate_hz)


@kernel
def tick(output: Record, frame: int, rate_hz: float) -> None:
    reverb_send.tick(output.room, output.tone, frame, rate_hz)
    bus.advance(output.tone, frame)
    bus.advance(output.noise, frame)
    kept = math.exp(-TICK / rate_hz / _METER_S)
    for side in range(2):
        output.peaks[side] *= kept
        output.powers[side] *= kept


@kernel
def make_noise(output: Record, frame: int) -> None:
    """All its voices share one noise, so the room gets it at their mean send."""
    if output.noise_power:
        noise.render(output.bus)
        bus.add_noise(output.noise, frame, output.bus, 1.0)
    if output.noise_sent:
        send = (output.noise_sent / output.noise_power) ** 0.5
        bus.add_noise(output.room.send, frame, output.bus, send)
    output.noise_power = output.noise_sent = 0.0


@kernel
def cut(output: Record, frame: int, rate_hz: float) -> None:
    """End the room, and the noise that is made already."""
    output.room.shutter.closing = True
    for made in (output.noise, output.room.send):
        bus.fade_out(made, frame, int(amp_envelope.CUT_S * rate_hz))


@kernel
def write(output: Record, state: Record, address: int, frames: int) -> None:
    """Fill its two channels of interleaved frames, and add them to what the listener hears."""
    out, first, step = floats_at(address), state.frame - output.tone.origin, 2 * state.pairs
    for n in range(frames):
        left = output.tone.left[first + n] + output.noise.left[first + n]
        right = output.tone.right[first + n] + output.noise.right[first + n]
        limited = limiter.step(output.limiter, left, right)
        gain = (1 - min(state.master_cut + (n + 1) * state.master_step, 1.0)) ** 2
        out[step * n], out[step * n + 1] = limited[0] * gain, limited[1] * gain
        state.last_output[np.uint64(state.frame + n) % np.uint64(TICK)] += (
            out[step * n] + out[step * n + 1]
        )
    for side in range(2):
        peak = power = np.float32(0)
        for n in range(frames):
            peak, power = max(peak, abs(out[step * n + side])), power + out[step * n + side] ** 2
        output.peaks[side] = max(output.peaks[side], peak)
        output.powers[side] += power / (_METER_S * state.rate_hz)
