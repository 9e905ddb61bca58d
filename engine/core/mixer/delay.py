"""A part's feedback delay, which its notes share. It sleeps while nothing is sent. Audio thread."""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.units import TICK
from ....voices.dsp import filters
from ....voices.dsp.filters import FilterPair
from ..modulation.param_values import ParamValues
from . import bus, mute_ramp
from .mute_ramp import MuteRamp
from .state import MixerState

_SIZE = 1 << 17
_MAX_DELAY_FRAMES = _SIZE - bus.MAX_AHEAD_FRAMES - 2 * TICK
_SMOOTHING_S = 0.05  # of the delay time and the feedback
_TAIL_NEPERS = 10.0  # The delay sleeps once its echoes have fallen this far.


class Delay(Record, cache_aligned=True):
    """A mono delay line, with a low-pass and a high-pass filter in its loop."""

    line: Floats = array(np.float32, _SIZE)  # a ring, indexed by the engine's frame
    echo: Floats = array(np.float32, TICK)  # the latest tick that came out of it
    filters: FilterPair
    delay_frames: float
    feedback: float
    left_gain: float
    right_gain: float
    output_pair: int
    has_input: bool  # whether anything was sent since the last tick
    tail: float  # It falls from 1, at the last input, to 0, where the delay sleeps.
    mute: MuteRamp


@kernel
def send(delay: Delay, frame: int, tick: Floats, gain: float, next_gain: float, pair: int) -> None:
    """Add a tick at `frame`, under a ramp. A delay that this wakes plays on output `pair`."""
    for n in range(TICK):
        ramped = gain + (next_gain - gain) * n / TICK
        delay.line[(frame + n) % _SIZE] += ramped * tick[n]
    delay.has_input = True
    if not delay.tail:
        delay.output_pair = pair


@kernel
def tick(state: MixerState, delay: Delay, values: ParamValues) -> None:
    """Add the next tick of echoes to the output."""
    if mute_ramp.step(delay.mute, state.tick_s) and (delay.has_input or delay.tail):
        _clear(delay)
    if not (delay.has_input or delay.tail):
        return
    filters.set_lowpass_cutoff(delay.filters, values.delay_lowpass_hz, 0.0, state.rate_hz)
    filters.set_cutoff(delay.filters.highpass, values.delay_highpass_hz, 0.0, state.rate_hz)
    target = min(max(values.delay_ms / 1000 * state.rate_hz, TICK + 2.0), _MAX_DELAY_FRAMES)
    if not delay.tail:
        delay.delay_frames = target
        delay.feedback = delay.left_gain = delay.right_gain = 0.0
        filters.reset(delay.filters)
    _run_loop(state, delay, target, values.delay_feedback)
    _mix(state, delay, values)
    repeats = 1.5 - _TAIL_NEPERS / math.log(max(delay.feedback, 1e-9))
    fall = TICK / (repeats * delay.delay_frames)
    delay.tail = 1.0 if delay.has_input else max(delay.tail - fall, 0.0)
    delay.has_input = False
    if not delay.tail:
        _clear(delay)


@kernel
def _clear(delay: Delay) -> None:
    """Empty the line, and put the delay to sleep."""
    delay.tail, delay.has_input = 0.0, False
    for n in range(_SIZE):
        delay.line[n] = 0


@kernel
def _run_loop(state: MixerState, delay: Delay, target_frames: float, feedback: float) -> None:
    """Read a tick into `delay.echo`, and feed it back. The time glides, as on a tape delay."""
    coefficient, echo = state.tick_s / _SMOOTHING_S, delay.echo
    glide = min(max((target_frames - delay.delay_frames) * coefficient / TICK, -0.5), 0.5)
    for n in range(TICK):
        position = state.frame % _SIZE + _SIZE + n - (delay.delay_frames + n * glide)
        before, after = delay.line[int(position) % _SIZE], delay.line[(int(position) + 1) % _SIZE]
        echo[n] = before + (position - int(position)) * (after - before)
    delay.delay_frames += TICK * glide
    delay.feedback += (feedback - delay.feedback) * coefficient
    filters.process(delay.filters, echo)
    for n in range(TICK):
        delay.line[(state.frame + n) % _SIZE] += delay.feedback * echo[n]
        delay.line[(state.frame + bus.MAX_AHEAD_FRAMES + n) % _SIZE] = 0


@kernel
def _mix(state: MixerState, delay: Delay, values: ParamValues) -> None:
    """Add `delay.echo` to its output pair, at the part's pan."""
    left, right = bus.pan_gains(values.pan + values.balance)
    left, right = left * mute_ramp.gain(delay.mute), right * mute_ramp.gain(delay.mute)
    out = state.outputs[delay.output_pair].tone
    bus.add_tick(out.left, state.frame - out.origin, delay.echo, delay.left_gain, left)
    bus.add_tick(out.right, state.frame - out.origin, delay.echo, delay.right_gain, right)
    delay.left_gain, delay.right_gain = left, right
