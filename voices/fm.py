"""The FM synthesizer of Claesson (2019): envelopes and algorithms over four operators."""

import math

import numpy as np

from ..base.jit import Floats, Record, Records, array, kernel
from ..base.units import TICK, db_to_gain, midi_to_hz
from . import fm_operators
from .dsp import decimator, filters
from .fm_operators import OPERATORS

# "1>2" means that operator 1 modulates operator 2. The paper does not draw its eight algorithms, so
# these are the classic four-operator set.
ALGORITHMS = (
    "1>2 2>3 3>4",
    "1>3 2>3 3>4",
    "1>4 2>3 3>4",
    "1>2 2>4 3>4",
    "1>2 3>4",
    "1>2 1>3 1>4",
    "1>2",
    "",
)
# The element [algorithm, carrier, modulator] is 1 where the algorithm has that connection.
_ROUTING_MATRICES = np.array(
    [
        [[f"{a + 1}>{b + 1}" in text for a in range(OPERATORS)] for b in range(OPERATORS)]
        for text in ALGORITHMS
    ],
    np.float32,
)
SILENT_DB = -90.0  # At this level an operator's noise is switched off.
_OPERATOR_PARAMETERS = (
    *("ratio", "cents", "index", "feedback", "noise_db", "mix", "delay"),
    *("attack_ms", "decay_ms", "sustain_db", "release_ms"),
)
_VOICE_PARAMETERS = (
    *("algorithm", "fm_gain_db", "fm_velocity_db", "fm_key_db", "fm_key"),
    *("lowpass_hz", "lowpass_resonance", "highpass_hz", "highpass_resonance"),
    *("filter_tracking", "filter_envelope", "filter_octaves"),
)
# A row of float64 values in this order has the memory layout of a `Settings` record.
PARAMETER_NAMES = (
    *(f"op_{n + 1}_{name}" for n in range(OPERATORS) for name in _OPERATOR_PARAMETERS),
    *_VOICE_PARAMETERS,
)


class OperatorSettings(Record):
    """The patch parameters of one operator. `docs/parameters.md` describes each of them."""

    ratio: float
    cents: float
    index: float
    feedback: float
    noise_db: float
    mix: float
    delay: float
    attack_ms: float
    decay_ms: float
    sustain_db: float
    release_ms: float


class Settings(Record):
    """The patch parameters of an FM voice, in the order of PARAMETER_NAMES."""

    operators: Records[OperatorSettings] = array(OperatorSettings, OPERATORS)
    algorithm: float
    fm_gain_db: float
    fm_velocity_db: float
    fm_key_db: float
    fm_key: float
    lowpass_hz: float
    lowpass_resonance: float
    highpass_hz: float
    highpass_resonance: float
    filter_tracking: float
    filter_envelope: float
    filter_octaves: float


_MAX_FEEDBACK = 0.95
# A component below both of these limits does not alias to below 20 kHz. The second limit is in
# turns per output sample, which is a multiple of the sample rate.
_ALIAS_FREE_HZ, _ALIAS_FREE_INCREMENT = 64_000.0, 1.4
_REROUTING_S = 0.02  # the time constant of the cross-fade to another algorithm


class NoteControls(Record):
    """The performance controls of one note, which the caller sets before each update."""

    pitch: float  # a MIDI note number
    velocity: float  # on MIDI's scale
    brightness_db: float  # a gain on every modulation index
    cutoff_octaves: float  # a shift of the low-pass cutoff
    is_released: bool


class FmVoice(Record):
    """The state of one FM voice."""

    operators: fm_operators.Operators
    filters: filters.FilterPair
    decimators: Records[decimator.Decimator] = array(decimator.Decimator, 2)  # main, send
    routes: Floats = array(np.float32, OPERATORS, OPERATORS)  # the smoothed routing matrix
    note: NoteControls
    level: float  # at the end of the tick
    previous_level: float  # at the start of the tick
    attack_progress: Floats = array(np.float64, OPERATORS)  # from 0 to 1
    envelopes: Floats = array(np.float64, OPERATORS)  # amplitudes, from 0 to 1
    # These envelopes scale the output. They omit the part of the release that `level` carries.
    output_envelopes: Floats = array(np.float64, OPERATORS)


@kernel
def release_ms(settings: Settings) -> float:
    """Return the longest release time among the operators that reach the output or the delay.

    After a note's release, the caller must make `level` fall 60 dB in this time.
    """
    longest_ms = 5.0
    for operator in settings.operators:
        if operator.mix or operator.delay:
            longest_ms = max(longest_ms, operator.release_ms)
    return longest_ms


@kernel
def advance_envelopes(voice: FmVoice, settings: Settings, elapsed_ms: float) -> None:
    """Advance each operator's envelope by `elapsed_ms`, which may be any length of time.

    The attack is linear. The distance to the sustain level then falls 40 dB in `decay_ms`, and
    after a release the envelope falls 60 dB in `release_ms`.
    """
    for number in range(OPERATORS):
        operator = settings.operators[number]
        if voice.note.is_released:
            voice.envelopes[number] *= db_to_gain(-60 * elapsed_ms / operator.release_ms)
            extra_rate = max(1 / operator.release_ms - 1 / release_ms(settings), 0.0)
            voice.output_envelopes[number] *= db_to_gain(-60 * elapsed_ms * extra_rate)
            continue
        envelope, decaying_ms = voice.envelopes[number], elapsed_ms
        if voice.attack_progress[number] < 1:
            decaying_ms -= (1 - voice.attack_progress[number]) * operator.attack_ms
            if decaying_ms >= 0:
                progress = 1.0
            else:
                progress = voice.attack_progress[number] + elapsed_ms / operator.attack_ms
            voice.attack_progress[number] = envelope = progress
        if decaying_ms > 0:
            sustain = db_to_gain(operator.sustain_db)
            fall = db_to_gain(-40 * decaying_ms / operator.decay_ms)
            envelope = sustain + (envelope - sustain) * fall
        voice.envelopes[number] = voice.output_envelopes[number] = envelope


@kernel
def has_decayed(voice: FmVoice, settings: Settings, threshold: float) -> bool:
    """Return whether every operator that is mixed or sent has fallen below an amplitude for good.

    With no such operator the voice is muted rather than decayed, and the result is False.
    """
    has_output = False
    for number in range(OPERATORS):
        operator = settings.operators[number]
        if operator.mix or operator.delay:
            has_output = True
            if voice.output_envelopes[number] >= threshold:
                return False
            is_past_attack = voice.attack_progress[number] >= 1
            stays_low = is_past_attack and db_to_gain(operator.sustain_db) < threshold
            if not (voice.note.is_released or stays_low):
                return False
    return has_output


@kernel
def _max_feedback(harmonics: float) -> float:
    """Return the most feedback that leaves no significant harmonic above this harmonic number.

    With a feedback of sech x, harmonic n falls as exp(-n (x - tanh x)). The formula here is an
    approximate inverse of that.
    """
    fall = 5 / max(harmonics, 0.1)
    return 1 / math.cosh((3 * fall) ** (1 / 3) + 0.3 * fall)


@kernel
def _max_index(sidebands: float) -> float:
    """Return the largest modulation index that has no more than this many sidebands.

    An index I has about I + 2 sqrt(I) significant sidebands on each side of the carrier.
    """
    return (math.sqrt(1 + max(sidebands, 0.0)) - 1) ** 2


@kernel
def _set_operator_targets(
    voice: FmVoice, settings: Settings, rate_hz: float, bandwidths: Floats
) -> None:
    """Set the operators' controls for the end of the tick.

    Each modulation index and feedback is limited so that its sidebands do not alias. `bandwidths`
    is working memory for each operator's highest frequency. All frequencies here are in turns per
    output sample.
    """
    at_end, note = voice.operators.at_end, voice.note
    limit = min(_ALIAS_FREE_HZ / rate_hz, _ALIAS_FREE_INCREMENT)
    f0_increment = midi_to_hz(min(note.pitch, 200.0)) / rate_hz
    brightness_db = note.brightness_db + settings.fm_velocity_db * (note.velocity - 100) / 64
    brightness_db += settings.fm_key_db * (note.pitch - settings.fm_key) / 12
    brightness = db_to_gain(brightness_db)
    gain = math.sqrt(2) * db_to_gain(settings.fm_gain_db)
    for number in range(OPERATORS):
        operator = settings.operators[number]
        increment = f0_increment * operator.ratio * 2.0 ** (operator.cents / 1200)
        at_end.increments[number] = peak_increment = min(increment, limit)
        for modulator in range(number):
            index = settings.operators[modulator].index * brightness * voice.envelopes[modulator]
            depth = index * voice.routes[number, modulator]
            if depth:
                sidebands = (limit - peak_increment) / (bandwidths[modulator] + 1e-9)
                depth = min(depth, _max_index(sidebands))
            at_end.indexes[number, modulator] = depth
            peak_increment += depth * bandwidths[modulator]
        feedback = _MAX_FEEDBACK * operator.feedback * voice.envelopes[number]
        if feedback:
            feedback = min(feedback, _max_feedback(limit / (peak_increment + 1e-9)))
        at_end.feedbacks[number] = feedback
        bandwidths[number] = peak_increment / (1 - 0.8 * feedback)
        at_end.noise_depths[number] = 0
        if operator.noise_db > SILENT_DB:
            # The second factor keeps the noise's power per hertz the same at any sample rate.
            noise_gain = db_to_gain(operator.noise_db)
            at_end.noise_depths[number] = noise_gain * math.sqrt(rate_hz / 24_000)
        # An operator fades out as its own frequency crosses the last quarter below the limit.
        fade = min(max(4 * (1 - increment / limit), 0.0), 1.0)
        amplitude = gain * voice.output_envelopes[number] * fade
        at_end.mixes[number] = amplitude * operator.mix
        at_end.sends[number] = amplitude * operator.delay


@kernel
def _set_targets(
    voice: FmVoice,
    settings: Settings,
    rate_hz: float,
    scratch: fm_operators.Scratch,
    rerouting_coefficient: float,
) -> None:
    """Set the routing, operator controls and filter cutoffs for the end of the tick.

    The routing moves towards the patch's algorithm by the fraction `rerouting_coefficient`.
    """
    target_routes = _ROUTING_MATRICES[round(settings.algorithm) - 1]
    for number in range(OPERATORS):
        for modulator in range(number):
            gap = target_routes[number, modulator] - voice.routes[number, modulator]
            change = gap * rerouting_coefficient if abs(gap) > 1e-4 else gap
            voice.routes[number, modulator] += change
    _set_operator_targets(voice, settings, rate_hz, scratch.mixed)
    octaves = settings.filter_tracking * (voice.note.pitch - settings.fm_key) / 12
    highpass_hz = settings.highpass_hz * 2.0**octaves
    filters.set_cutoff(voice.filters.highpass, highpass_hz, settings.highpass_resonance, rate_hz)
    octaves += settings.filter_octaves * voice.envelopes[round(settings.filter_envelope) - 1]
    lowpass_hz = settings.lowpass_hz * 2.0 ** (octaves + voice.note.cutoff_octaves)
    filters.set_lowpass_cutoff(voice.filters, lowpass_hz, settings.lowpass_resonance, rate_hz)


@kernel
def retrigger(voice: FmVoice) -> None:
    """Reset the envelopes and the oscillators' phases to the start of a note."""
    for number in range(OPERATORS):
        voice.attack_progress[number] = voice.envelopes[number] = voice.output_envelopes[number] = 0
        voice.operators.phase_turns[number] = 0


@kernel
def start(
    voice: FmVoice, settings: Settings, level: float, rate_hz: float, scratch: fm_operators.Scratch
) -> None:
    """Start the voice from the current values of its envelopes.

    The caller must set `voice.note` first.
    """
    _set_targets(voice, settings, rate_hz, scratch, 1.0)
    voice.level = voice.previous_level = level
    filters.reset(voice.filters)
    for history in voice.decimators:
        decimator.clear(history)


@kernel
def update_controls(
    voice: FmVoice, settings: Settings, level: float, rate_hz: float, scratch: fm_operators.Scratch
) -> None:
    """Advance the envelopes by a tick, and set the targets that the next `render` ramps to.

    `level` is the RMS level of one operator at full mix.
    """
    ramp_level_only(voice, level)
    advance_envelopes(voice, settings, 1000 * TICK / rate_hz)
    _set_targets(voice, settings, rate_hz, scratch, min(TICK / rate_hz / _REROUTING_S, 1.0))


@kernel
def ramp_level_only(voice: FmVoice, level: float) -> None:
    """Hold every control for the next tick, and ramp only the level.

    Call this instead of `update_controls` once the settings belong to another patch.
    """
    voice.operators.at_start = voice.operators.at_end
    voice.previous_level, voice.level = voice.level, level


@kernel
def _apply_level(voice: FmVoice, out: Floats) -> None:
    """Apply the level's ramp. This comes after the filters, so nothing rings on at a level of 0."""
    start_level = np.float32(voice.previous_level)
    slope = np.float32((voice.level - voice.previous_level) / TICK)
    for n in range(TICK):
        out[n] *= start_level + slope * np.float32(n)


@kernel
def render(voice: FmVoice, scratch: fm_operators.Scratch, out: Floats) -> None:
    """Write the next TICK samples of the main output to `out`."""
    fm_operators.oscillate(voice.operators, scratch)
    at_start, at_end = voice.operators.at_start.mixes, voice.operators.at_end.mixes
    fm_operators.mix(scratch, at_start, at_end, voice.decimators[0], out)
    filters.process(voice.filters, out)
    _apply_level(voice, out)


@kernel
def render_send(voice: FmVoice, scratch: fm_operators.Scratch, out: Floats) -> bool:
    """Write the delay send of the tick that `render` has just made, using the same `scratch`.

    Return False, and leave `out` as it is, if no operator is sent to the delay.
    """
    at_start, at_end = voice.operators.at_start.sends, voice.operators.at_end.sends
    has_send = False
    for number in range(OPERATORS):
        has_send |= at_start[number] != 0 or at_end[number] != 0
    if has_send:
        fm_operators.mix(scratch, at_start, at_end, voice.decimators[1], out)
        _apply_level(voice, out)
    return has_send
