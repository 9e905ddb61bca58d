"""A part's delay line, which its FM notes share. It sleeps while nothing is sent to it."""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.units import TICK
from ....voices.dsp import filters
from . import bus, mute_ramp

_SIZE = 1 << 17
_LONGEST = _SIZE - bus.MAX_AHEAD_FRAMES - 2 * TICK
_GLIDE_S = 0.05
_TAIL_NEPERS = 10.0


class Echo(Record, cache_aligned=True):
    line: Floats = array(np.float32, _SIZE)  # by the engine's frame count
    repeated: Floats = array(np.float32, TICK)
    filters: filters.FilterPair
    frames: float
    feedback: float
    left_gain: float
    right_gain: float
    output: int
    has_input: int
    ringing: float  # from 1 at the last send, to 0 where it sleeps
    shutter: mute_ramp.Shutter


@kernel
def send(state: Record, voice: Record) -> None:
    """Take the delay mix of the FM tick that was just made."""
    echo, gain = state.delays[voice.part], math.sqrt(voice.left_gain**2 + voice.right_gain**2)
    for n in range(TICK):
        ramped = voice.echo_gain + (gain - voice.echo_gain) * n / TICK
        echo.line[(voice.next_frame + n) % _SIZE] += ramped * voice.echo_tick[n]
    voice.echo_gain, echo.has_input = gain, True
    if not echo.ringing:
        echo.output = voice.output


@kernel
def tick(state: Record, echo: Record, values: Record) -> None:
    if mute_ramp.step(echo.shutter, state.tick_s) and (echo.has_input or echo.ringing):
        _clear(echo)
    if not (echo.has_input or echo.ringing):
        return
    filters.set_lowpass_cutoff(echo.filters, values.delay_lowpass_hz, 0.0, state.rate_hz)
    filters.set_cutoff(echo.filters.highpass, values.delay_highpass_hz, 0.0, state.rate_hz)
    goal = min(max(values.delay_ms / 1000 * state.rate_hz, TICK + 2.0), _LONGEST)
    if not echo.ringing:
        echo.frames, echo.feedback, echo.left_gain, echo.right_gain = goal, 0.0, 0.0, 0.0
        filters.reset(echo.filters)
    _repeat(state, echo, goal, values.delay_feedback)
    _sound(state, echo, values)
    trips = 1.5 - _TAIL_NEPERS / math.log(max(echo.feedback, 1e-9))
    echo.ringing = 1.0 if echo.has_input else max(echo.ringing - TICK / (trips * echo.frames), 0.0)
    echo.has_input = False
    if not echo.ringing:
        _clear(echo)


@kernel
def _clear(echo: Record) -> None:
    echo.ringing, echo.has_input = 0.0, False
    for n in range(_SIZE):
        echo.line[n] = 0


@kernel
def _repeat(state: Record, echo: Record, goal_frames: float, feedback: float) -> None:
    """A new time is reached by a glide, as on tape."""
    share, sound = state.tick_s / _GLIDE_S, echo.repeated
    glide = min(max((goal_frames - echo.frames) * share / TICK, -0.5), 0.5)
    for n in range(TICK):
        place = state.frame % _SIZE + _SIZE + n - (echo.frames + n * glide)
        before, after = echo.line[int(place) % _SIZE], echo.line[(int(place) + 1) % _SIZE]
        sound[n] = before + (place - int(place)) * (after - before)
    echo.frames += TICK * glide
    echo.feedback += (feedback - echo.feedback) * share
    filters.process(echo.filters, sound)
    for n in range(TICK):
        echo.line[(state.frame + n) % _SIZE] += echo.feedback * sound[n]
        echo.line[(state.frame + bus.MAX_AHEAD_FRAMES + n) % _SIZE] = 0


@kernel
def _sound(state: Record, echo: Record, values: Record) -> None:
    left, right = bus.panned(values.pan + values.balance)
    left, right = left * mute_ramp.gain(echo.shutter), right * mute_ramp.gain(echo.shutter)
    out = state.outputs[echo.output].tone
    bus.add_tick(out.left, state.frame - out.origin, echo.repeated, echo.left_gain, left)
    bus.add_tick(out.right, state.frame - out.origin, echo.repeated, echo.right_gain, right)
    echo.left_gain, echo.right_gain = left, right
