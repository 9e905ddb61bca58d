"""A reverb: Jot's feedback delay network, with 16 lines and a Hadamard feedback matrix.

The output has about the power of the input, whatever the decay time.
"""

import math

import numpy as np

from ...base.jit import Floats, Ints, Record, array, inlined, kernel
from ...base.jit.simd import WIDTH, constructors, load, make_shuffle, splat, store
from ...base.units import TICK, db_to_gain

_LINES = 16
_RING_SIZE = 16_384  # enough samples for the longest line at 192 kHz
# The delays are spaced geometrically, and a little unevenly so that the lines' echoes do not
# coincide. Each is longer than a tick, so a whole tick can be read before it is written.
_DELAYS_S = 0.017 * 4.7 ** ((np.arange(_LINES) + 0.3 * np.sin(np.arange(_LINES) ** 2)) / 15.3)
_SIGNS = np.array([1, -1, 1, 1, -1, 1, -1, -1, 1, 1, 1, -1, -1, -1, 1, -1], np.float32)
_DAMPING_HZ = 4_500.0  # The reverb decays twice as fast at this frequency.
_RUN = 16  # A damping filter computes so many samples at once.
_load_run, _splat_run, _ = constructors(_RUN)
_STEP_DELAYS = 1, 2, 4, 8
_later_1, _later_2, _later_4, _later_8 = (
    make_shuffle((lane - delay) % _RUN for lane in range(_RUN)) for delay in _STEP_DELAYS
)
_repeat_last = make_shuffle([_RUN - 1] * _RUN)


class Reverb(Record, cache_aligned=True):
    """The delay lines, their damping filters, and the last tick of stereo output."""

    # A ring is only as many ticks long as its delay needs, which keeps all of them in the cache. It
    # ends with a copy of its first tick, so that reading a tick never wraps around.
    lines: Floats = array(np.float32, _LINES, _RING_SIZE + TICK)
    line_outputs: Floats = array(np.float32, _LINES, TICK)
    left: Floats = array(np.float32, TICK)  # the output of `render`
    right: Floats = array(np.float32, TICK)
    lowpass_states: Floats = array(np.float32, _LINES)  # of each line's one-pole damping filter
    gains: Floats = array(np.float32, _LINES)  # each line's gain at 0 Hz
    pole_powers: Floats = array(np.float32, _LINES, _RUN)  # from the first power up
    # Each step of `_damp` has a power of the pole, but 0 in the lanes that its delay wraps round.
    step_gains: Floats = array(np.float32, _LINES, len(_STEP_DELAYS), _RUN)
    delay_samples: Ints = array(np.int64, _LINES)
    input_gain: float
    write_indexes: Ints = array(np.int64, _LINES)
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
        power = pole = (1 + 2 * ratio - math.sqrt(1 + 4 * ratio)) / (2 * ratio)
        for n in range(_RUN):
            reverb.pole_powers[line, n] = power
            power *= pole
        for step, delay in enumerate(_STEP_DELAYS):
            for n in range(_RUN):
                reverb.step_gains[line, step, n] = reverb.pole_powers[line, delay - 1] * (
                    n >= delay
                )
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
        first = reverb.write_indexes[line] - reverb.delay_samples[line]
        first += _ring_size(reverb, line) if first < 0 else 0
        gain = reverb.gains[line] * (1 - reverb.pole_powers[line, 0])
        for n in range(0, TICK, WIDTH):
            store(reverb.line_outputs[line], n, load(reverb.lines[line], first + n) * gain)
        for n in range(min(reverb.delay_samples[line] - reverb.samples_written, TICK)):
            reverb.line_outputs[line, n] = 0
    for line in range(_LINES):
        _damp(reverb, line)


@inlined
def _ring_size(reverb: Reverb, line: int) -> int:
    """Return how many samples of a line's ring are in use."""
    return (reverb.delay_samples[line] // TICK + 1) * TICK


@inlined
def _damp(reverb: Reverb, line: int) -> None:
    """Run a line's output through its one-pole filter, in place.

    Each sample depends on the one before. So a run of samples is first filtered from silence, in
    steps that each double the filter's reach, and the decay of the sample before it is then added.
    """
    samples, powers = reverb.line_outputs[line], reverb.pole_powers[line]
    gains, last = reverb.step_gains[line], _splat_run(reverb.lowpass_states[line])
    gain_1, gain_2 = _load_run(gains[0], 0), _load_run(gains[1], 0)
    gain_4, gain_8 = _load_run(gains[2], 0), _load_run(gains[3], 0)
    decay, last_decay = _load_run(powers, 0), powers[_RUN - 1]
    for n in range(0, TICK, _RUN):
        run = _load_run(samples, n)
        run = run + _later_1(run) * gain_1
        run = run + _later_2(run) * gain_2
        run = run + _later_4(run) * gain_4
        run = run + _later_8(run) * gain_8
        store(samples, n, run + last * decay)
        last = _repeat_last(run) + last * last_decay
    reverb.lowpass_states[line] = samples[TICK - 1]


@kernel
def _hadamard_transform(line_outputs: Floats) -> None:
    """Mix the lines in place with an unscaled Hadamard matrix, in two passes of four at a time."""
    for stride, spacing in ((1, 4), (4, 1)):
        for line in range(0, 4 * spacing, spacing):
            first, second = line_outputs[line], line_outputs[line + stride]
            third, fourth = line_outputs[line + 2 * stride], line_outputs[line + 3 * stride]
            for n in range(0, TICK, WIDTH):
                a, b = load(first, n) + load(second, n), load(first, n) - load(second, n)
                c, d = load(third, n) + load(fourth, n), load(third, n) - load(fourth, n)
                store(first, n, a + c)
                store(second, n, b + d)
                store(third, n, a - c)
                store(fourth, n, b - d)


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
        first, size = reverb.write_indexes[line], _ring_size(reverb, line)
        samples, sign = right if line % 2 else left, _SIGNS[line]
        input_gain, feedback_gain = sign * reverb.input_gain, sign * _LINES**-0.5
        for n in range(0, TICK, WIDTH):
            fed = load(reverb.line_outputs[line], n) * feedback_gain + load(samples, n) * input_gain
            store(reverb.lines[line], first + n, fed)
            if not first:
                store(reverb.lines[line], size + n, fed)
        reverb.write_indexes[line] = first + TICK if first + TICK < size else 0
    reverb.samples_written += TICK
