"""The tanpura drone: four strings that are plucked in turn, and mixed into the part's output.

The strings are Pa (or Ma or Ni) below the tonic, the tonic twice, and the tonic an octave down.
They take no voices, and do not depend on the patch's instrument.
"""

import numpy as np

from ...base.jit import Floats, Record, Records, array, kernel
from ...base.units import TICK, db_to_gain, midi_to_hz
from ...engine.core.mixer import bus, master, reverb_send
from ...engine.core.mixer.bus import Bus
from ...engine.core.modulation.amp_envelope import CUT_S
from ...engine.core.modulation.param_values import ParamValues
from ...engine.core.performer.accompanist_lines import LEVEL
from ...engine.core.state import State
from ...voices import tanpura_string
from ...voices.dsp import rng
from ...voices.tanpura_string import String

_STRINGS = 4
# The two middle strings are tuned a little apart, so that their high partials beat slowly.
_SEMITONES = np.array([0.0, 0.006, -0.006, -12.0])
_GAPS_S = np.array([1.2, 0.7, 0.7, 1.6])  # from each string's pluck to the next string's
_FORCES = np.array([0.9, 0.9, 0.9, 1.4])
_PANS = np.array([-0.3, -0.1, 0.1, 0.3])
_GAP_SD, _FORCE_SD_DB = 0.03, 0.8  # No two plucks are alike.
_FINGER_S = 0.12  # The finger rests on a string for this long before it plucks, and stops it.
_RELEASE_S = 0.9
_SMOOTHING_S = 0.025
_MIN_PITCH, _MAX_PITCH = 12.0, 96.0


class Tanpura(Record, cache_aligned=True):
    """The strings, and the player's place in the cycle."""

    strings: Records[String] = array(String, _STRINGS)
    scratch: tanpura_string.Scratch
    samples: Floats = array(np.float32, TICK)
    # The accompanist sets these.
    tonic: float  # a MIDI number, or 0 to stop playing
    first_semitones: float  # from the tonic to the first string
    # These belong to each string: its pitch, and its gains at the end of the last tick.
    tunings: Floats = array(np.float64, _STRINGS)  # before the part's transposition
    left_gains: Floats = array(np.float64, _STRINGS)
    right_gains: Floats = array(np.float64, _STRINGS)
    reverb: float
    next_string: int
    wait_s: float  # until that string is plucked
    random: rng.Rng


def prepare(tanpura: Tanpura, seed: np.uint64) -> None:
    """Set up a zeroed tanpura, on a control thread."""
    tanpura_string.prepare(tanpura.scratch)
    tanpura.random.state = seed


def is_sounding(tanpura: Tanpura) -> bool:
    """Return whether any string still sounds, on a control thread."""
    return bool(tanpura.strings["gain"].any())


@kernel
def silence(tanpura: Tanpura) -> None:
    """Stop playing, and fade the strings out as quickly as a panic does the voices."""
    tanpura.tonic = 0.0
    for index in range(_STRINGS):
        tanpura_string.damp(tanpura.strings[index], CUT_S)


@kernel
def tick(tanpura: Tanpura, state: State, values: ParamValues) -> None:
    """Pluck the string that is due, and add a tick of every sounding string to the output."""
    _tune(tanpura, state.tick_s)
    if tanpura.tonic:
        _play(tanpura, values, state.tick_s)
    else:
        tanpura.next_string, tanpura.wait_s = 0, 0.0
    reverb = tanpura.reverb + (values.reverb - tanpura.reverb) * _smoothing(state.tick_s)
    for index in range(_STRINGS):
        string = tanpura.strings[index]
        if string.gain:
            hz = _string_hz(tanpura, index, values)
            tanpura_string.render(string, hz, state.rate_hz, tanpura.scratch, tanpura.samples)
            _mix(tanpura, index, state, values, reverb)
    tanpura.reverb = reverb if reverb > 1e-6 else 0.0


@kernel
def _smoothing(tick_s: float) -> float:
    """Return how far a control moves in a tick. The part smooths none while it has no voices."""
    return min(tick_s / _SMOOTHING_S, 1.0)


@kernel
def _tuning(tanpura: Tanpura, index: int) -> float:
    """Return the pitch to which a string should be tuned."""
    return tanpura.tonic + (_SEMITONES[index] if index else tanpura.first_semitones)


@kernel
def _string_hz(tanpura: Tanpura, index: int, values: ParamValues) -> float:
    """Return a string's frequency, which the part transposes as it does the melody."""
    shift = values.transpose_semitones + values.detune_semitones + values.tune_cents / 100
    return midi_to_hz(min(max(tanpura.tunings[index] + shift, _MIN_PITCH), _MAX_PITCH))


@kernel
def _tune(tanpura: Tanpura, tick_s: float) -> None:
    """Follow a small change of the tonic. A string that is further off, or let go, is damped."""
    for index in range(_STRINGS):
        gap = _tuning(tanpura, index) - tanpura.tunings[index]
        if not tanpura.tonic:
            tanpura_string.damp(tanpura.strings[index], _RELEASE_S)
        elif abs(gap) > 0.5:
            tanpura_string.damp(tanpura.strings[index], _RELEASE_S / 3)
        else:
            tanpura.tunings[index] += gap * _smoothing(tick_s)


@kernel
def _play(tanpura: Tanpura, values: ParamValues, tick_s: float) -> None:
    """Advance the cycle. The finger stops the next string, and plucks it once it is still."""
    index, random = tanpura.next_string, tanpura.random
    string = tanpura.strings[index]
    tanpura.wait_s -= tick_s
    if tanpura.wait_s < _FINGER_S:
        tanpura_string.damp(string, _FINGER_S / 2)
    if tanpura.wait_s <= 0 and not string.gain:
        tanpura.tunings[index] = _tuning(tanpura, index)
        tanpura.left_gains[index], tanpura.right_gains[index] = _channel_gains(index, values)
        force = _FORCES[index] * db_to_gain(_FORCE_SD_DB * rng.normal(random))
        tanpura_string.pluck(string, _string_hz(tanpura, index, values), force, rng.uniform(random))
        tanpura.wait_s = _GAPS_S[index] * (1 + _GAP_SD * rng.normal(random))
        tanpura.next_string = (index + 1) % _STRINGS


@kernel
def _channel_gains(index: int, values: ParamValues) -> tuple[float, float]:
    """Return a string's left and right gains, from the drone's level and the part's."""
    gain = LEVEL * db_to_gain(values.drone_db + values.gain_db)
    gain *= (values.volume * values.expression) ** 2
    left, right = bus.pan_gains(values.pan + values.balance + _PANS[index])
    return gain * left, gain * right


@kernel
def _mix(tanpura: Tanpura, index: int, state: State, values: ParamValues, reverb: float) -> None:
    """Add a string's samples to the output and its reverb, as the gains ramp to their next."""
    output, fraction = state.outputs[master.pair_of(state, values)], _smoothing(state.tick_s)
    left, right = tanpura.left_gains[index], tanpura.right_gains[index]
    targets = _channel_gains(index, values)
    gains = left + (targets[0] - left) * fraction, right + (targets[1] - right) * fraction
    _add(tanpura, index, output.tone, state.frame, gains, (1.0, 1.0))
    if tanpura.reverb:
        _add(tanpura, index, output.reverb.send, state.frame, gains, (tanpura.reverb, reverb))
        reverb_send.wake(output.reverb, values.reverb_s)
    tanpura.left_gains[index], tanpura.right_gains[index] = gains


@kernel
def _add(
    tanpura: Tanpura,
    index: int,
    to: Bus,
    frame: int,
    next_gains: tuple[float, float],
    sends: tuple[float, float],
) -> None:
    """Add a string's samples to a bus, with a send that ramps from one value to the next."""
    first, samples = frame - to.origin, tanpura.samples
    left, right = tanpura.left_gains[index], tanpura.right_gains[index]
    bus.add_tick(to.left, first, samples, sends[0] * left, sends[1] * next_gains[0])
    bus.add_tick(to.right, first, samples, sends[0] * right, sends[1] * next_gains[1])
