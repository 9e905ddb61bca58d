"""A reverb: Jot's feedback delay network, with 16 lines and a Hadamard feedback matrix.

The output has about the power of the input, whatever the decay time.
"""

import math

import numpy as np

from ...base.jit import Floats, Ints, Record, array, kernel
from ...base.jit.simd import WIDTH, load, splat, store
from ...base.units import TICK, db_to_gain

_LINES = 16
_RING_SIZE = 16_384  # enough samples for the longest line at 192 kHz
# The delays are spaced geometrically, and a little unevenly so that the lines' echoes do not
# coincide. Each is longer than a tick, so a whole tick can be read before it is written.
_DELAYS_S = 0.017 * 4.7 ** ((np.arange(_LINES) + 0.3 * np.sin(np.arange(_LINES) ** 2)) / 15.3)
_SIGNS = np.array([1, -1, 1, 1, -1, 1, -1, -1, 1, 1, 1, -1, -1, -1, 1, -1], np.float32)
_DAMPING_HZ = 4_500.0  # The reverb decays twice as fast at this frequency.


class Reverb(Record):
    """The delay lines, their damping filters, and the last tick of stereo output."""

    # Each ring ends with a copy of its first tick, so that reading a tick never wraps around.
    lines: Floats = array(np.float32, _LINES, _RING_SIZE + TICK)
    line_outputs: Floats = array(np.float32, _LINES, TICK)
    left: Floats = array(np.float32, TICK)  # the output of `render`
    right: Floats = array(np.float32, TICK)
    lowpass_states: Floats = array(np.float32, _LINES)  # of each line's one-pole damping filter
    gains: Floats = array(np.float32, _LINES)  # each line's gain at 0 Hz
    poles: Floats = array(np.float32, _LINES)
    delay_samples: Ints = array(np.int64, _LINES)
    input_gain: float
    write_index: int
    samples_written: int  # The count starts at `clear`. Older samples are read as silence.


@kernel
def set_decay(reverb: Reverb, decay_s: float, rate_hz: float) -> None:
    """Set the delays, gains and damping so that low frequencies fall 60 dB in `decay_s`."""
    frequency_term, mean_power_gain = (
        2 * (1 - math.cos(2 * math.pi * min(_DAMPING_HZ / rate_hz, 0.45))),
        0.0,
    )
    for line in range(_LINES):
        reverb.delay_samples[line] = int(_DELAYS_S[line] * rate_hz) | 1
        gain = db_to_gain(-60 * _DELAYS_S[line] / decay_s)
        ratio = (1 / gain**2 - 1) / frequency_term
        reverb.gains[line] = gain
        reverb.poles[line] = (1 + 2 * ratio - math.sqrt(1 + 4 * ratio)) / (2 * ratio)
        mean_power_gain += gain**2 / _LINES
    reverb.input_gain = math.sqrt((1 - mean_power_gain) / mean_power_gain / (_LINES / 2))


@kernel
def clear(reverb: Reverb) -> None:
    """Silence the reverb. The lines are not erased, which would take too long for one tick."""
    reverb.samples_written = 0
    for line in range(_LINES):
        reverb.lowpass_states[line] = 0


@kernel
def _read_lines(reverb: Reverb) -> None:
    """Read one tick from each delay line into `line_outputs`, attenuated and damped."""
    for line in range(_LINES):
        first = (reverb.write_index - reverb.delay_samples[line]) % _RING_SIZE
        gain = reverb.gains[line] * (1 - reverb.poles[line])
        for n in range(0, TICK, WIDTH):
            store(reverb.line_outputs[line], n, load(reverb.lines[line], first + n) * gain)
        for n in range(min(reverb.delay_samples[line] - reverb.samples_written, TICK)):
            reverb.line_outputs[line, n] = 0
    for line in range(0, _LINES, 4):
        _damp_four_lines(
            reverb.line_outputs[line:], reverb.poles[line:], reverb.lowpass_states[line:]
        )


@kernel
def _damp_four_lines(outputs: Floats, poles: Floats, states: Floats) -> None:
    """Low-pass the first four rows of `outputs` in place.

    Each sample of a one-pole filter depends on the one before, so four filters are interleaved to
    keep the processor busy.
    """
    p, q, r, s = poles[0], poles[1], poles[2], poles[3]
    a, b, c, d = states[0], states[1], states[2], states[3]
    for n in range(TICK):
        a, b = outputs[0, n] + p * a, outputs[1, n] + q * b
        c, d = outputs[2, n] + r * c, outputs[3, n] + s * d
        outputs[0, n], outputs[1, n], outputs[2, n], outputs[3, n] = a, b, c, d
    states[0], states[1], states[2], states[3] = a, b, c, d


@kernel
def _hadamard_transform(line_outputs: Floats) -> None:
    """Mix the lines in place with an unscaled Hadamard matrix."""
    for stride in (1, 2, 4, 8):
        for line in range(_LINES):
            for n in range(0, 0 if line & stride else TICK, WIDTH):
                upper, lower = load(line_outputs[line], n), load(line_outputs[line + stride], n)
                store(line_outputs[line], n, upper + lower)
                store(line_outputs[line + stride], n, upper - lower)


@kernel
def render(reverb: Reverb, left: Floats, right: Floats) -> None:
    """Process TICK samples of each input channel into `reverb.left` and `reverb.right`."""
    _read_lines(reverb)
    for n in range(0, TICK, WIDTH):
        even = odd = splat(0)
        for line in range(0, _LINES, 2):
            even = even + load(reverb.line_outputs[line], n)
            odd = odd + load(reverb.line_outputs[line + 1], n)
        store(reverb.left, n, even)
        store(reverb.right, n, odd)
    _hadamard_transform(reverb.line_outputs)
    for line in range(_LINES):
        for n in range(0, TICK, WIDTH):
            injected = (load(right, n) if line % 2 else load(left, n)) * reverb.input_gain
            feedback = load(reverb.line_outputs[line], n) * _LINES**-0.5
            line_input = (feedback + injected) * _SIGNS[line]
            store(reverb.lines[line], reverb.write_index + n, line_input)
            if not reverb.write_index:
                store(reverb.lines[line], _RING_SIZE + n, line_input)
    reverb.write_index = (reverb.write_index + TICK) % _RING_SIZE
    reverb.samples_written += TICK
