"""The FM synthesizer of Claesson (2019): envelopes and algorithms over four operators."""

import math

import numpy as np

from ..base.jit import Floats, Record, Records, array, kernel
from ..base.units import TICK
from . import fm_operators
from .dsp import decimator, filters
from .fm_operators import COUNT

# Who modulates whom. The paper does not draw its eight, so these are the classic four-operator set.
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
ROUTES = np.array(
    [
        [[f"{a + 1}>{b + 1}" in text for a in range(COUNT)] for b in range(COUNT)]
        for text in ALGORITHMS
    ],
    np.float32,
)
SILENT_DB = -90.0
_OF_OPERATOR = (
    *("ratio", "cents", "index", "feedback", "noise_db", "mix", "delay"),
    *("attack_ms", "decay_ms", "sustain_db", "release_ms"),
)
_OF_WHOLE = (
    *("algorithm", "fm_gain_db", "fm_velocity_db", "fm_key_db", "fm_key"),
    *("lowpass_hz", "lowpass_resonance", "highpass_hz", "highpass_resonance"),
    *("filter_tracking", "filter_envelope", "filter_octaves"),
)
# A row of float64 with these names is also a SETTINGS.
PARAMETER_NAMES = (
    *(f"op_{n + 1}_{name}" for n in range(COUNT) for name in _OF_OPERATOR),
    *_OF_WHOLE,
)


class OperatorSettings(Record):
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
    operators: Records[OperatorSettings] = array(OperatorSettings, COUNT)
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


_MOST_FEEDBACK = 0.95
_TOP_HZ, _TOP_RATES = 64_000.0, 1.4  # up to here, nothing folds back below 20 kHz
_REROUTING_S = 0.02
_NEPERS = math.log(10) / 20


# What a player does to a note.
class NoteControls(Record):
    pitch: float
    velocity: float
    brightness_db: float  # on every index
    cutoff_octaves: float  # on the low-pass
    released: int


class FmVoice(Record):
    operators: fm_operators.Operators
    filters: filters.FilterPair
    halvers: Records[decimator.Halver] = array(decimator.Halver, 2)
    routes: Floats = array(np.float32, COUNT, COUNT)
    note: NoteControls
    level: float
    last_level: float
    rises: Floats = array(np.float64, COUNT)  # through the attack, from 0 to 1
    envelopes: Floats = array(np.float64, COUNT)
    # Likewise, but without the fall that `release_ms` gives to `level`.
    heard: Floats = array(np.float64, COUNT)


@kernel
def release_ms(settings: Record) -> float:
    """That of the slowest operator that is heard. The caller lets `level` fall 60 dB in it."""
    slowest = 5.0
    for each in settings.operators:
        if each.mix or each.delay:
            slowest = max(slowest, each.release_ms)
    return slowest


@kernel
def advance_envelopes(fm: Record, settings: Record, elapsed_ms: float) -> None:
    """Move the envelopes on, by any time."""
    for number in range(COUNT):
        own = settings.operators[number]
        if fm.note.released:
            fm.envelopes[number] *= math.exp(-60 * _NEPERS * elapsed_ms / own.release_ms)
            faster = max(1 / own.release_ms - 1 / release_ms(settings), 0.0)
            fm.heard[number] *= math.exp(-60 * _NEPERS * elapsed_ms * faster)
            continue
        envelope, decaying_ms = fm.envelopes[number], elapsed_ms
        if fm.rises[number] < 1:
            decaying_ms -= (1 - fm.rises[number]) * own.attack_ms
            rise = 1.0 if decaying_ms >= 0 else fm.rises[number] + elapsed_ms / own.attack_ms
            fm.rises[number] = envelope = rise
        if decaying_ms > 0:
            sustain = math.exp(_NEPERS * own.sustain_db)
            fall = math.exp(-40 * _NEPERS * decaying_ms / own.decay_ms)
            envelope = sustain + (envelope - sustain) * fall
        fm.envelopes[number] = fm.heard[number] = envelope


@kernel
def _cleanest_feedback(harmonics: float) -> float:
    """With feedback sech x, harmonic n falls as exp(-n (x - tanh x)); this nearly inverts that."""
    fall = 5 / max(harmonics, 0.1)
    return 1 / math.cosh((3 * fall) ** (1 / 3) + 0.3 * fall)


@kernel
def _cleanest_index(sidebands: float) -> float:
    """An index I has about I + 2 sqrt(I) sidebands that matter, to each side."""
    return (math.sqrt(1 + max(sidebands, 0.0)) - 1) ** 2


@kernel
def _aim_operators(fm: Record, settings: Record, rate_hz: float, fastest: Floats) -> None:
    """Each index and feedback is held to what keeps its sidebands from folding back."""
    now, playing = fm.operators.now, fm.note
    top = min(_TOP_HZ / rate_hz, _TOP_RATES)
    step = 440 / rate_hz * math.exp((min(playing.pitch, 200.0) - 69) * (math.log(2) / 12))
    brightness_db = playing.brightness_db + settings.fm_velocity_db * (playing.velocity - 100) / 64
    brightness_db += settings.fm_key_db * (playing.pitch - settings.fm_key) / 12
    brightness = math.exp(_NEPERS * brightness_db)
    gain = math.sqrt(2) * math.exp(_NEPERS * settings.fm_gain_db)
    for number in range(COUNT):
        own = settings.operators[number]
        own_step = step * own.ratio * math.exp(own.cents * (math.log(2) / 1200))
        now.steps[number] = reach = min(own_step, top)
        for source in range(number):
            index = settings.operators[source].index * brightness * fm.envelopes[source]
            depth = index * fm.routes[number, source]
            if depth:
                depth = min(depth, _cleanest_index((top - reach) / (fastest[source] + 1e-9)))
            now.depths[number, source] = depth
            reach += depth * fastest[source]
        feedback = _MOST_FEEDBACK * own.feedback * fm.envelopes[number]
        if feedback:
            feedback = min(feedback, _cleanest_feedback(top / (reach + 1e-9)))
        now.feedbacks[number], fastest[number] = feedback, reach / (1 - 0.8 * feedback)
        now.noises[number] = 0
        if own.noise_db > SILENT_DB:
            now.noises[number] = math.exp(_NEPERS * own.noise_db) * math.sqrt(rate_hz / 24_000)
        heard = gain * fm.heard[number] * min(max(4 * (1 - own_step / top), 0.0), 1.0)
        now.mixes[number], now.sends[number] = heard * own.mix, heard * own.delay


@kernel
def _aim(fm: Record, settings: Record, rate_hz: float, scratch: Record, share: float) -> None:
    wanted = ROUTES[round(settings.algorithm) - 1]
    for number in range(COUNT):
        for source in range(number):
            gap = wanted[number, source] - fm.routes[number, source]
            fm.routes[number, source] += gap * share if abs(gap) > 1e-4 else gap
    _aim_operators(fm, settings, rate_hz, scratch.total)
    octaves = settings.filter_tracking * (fm.note.pitch - settings.fm_key) / 12
    highpass_hz = settings.highpass_hz * math.exp(octaves * math.log(2))
    filters.set_cutoff(fm.filters.highpass, highpass_hz, settings.highpass_resonance, rate_hz)
    octaves += settings.filter_octaves * fm.envelopes[round(settings.filter_envelope) - 1]
    lowpass_hz = settings.lowpass_hz * math.exp((octaves + fm.note.cutoff_octaves) * math.log(2))
    filters.set_lowpass_cutoff(fm.filters, lowpass_hz, settings.lowpass_resonance, rate_hz)


@kernel
def retrigger(fm: Record) -> None:
    """Put the envelopes and phases at a note's start."""
    for number in range(COUNT):
        fm.rises[number] = fm.envelopes[number] = fm.heard[number] = 0
        fm.operators.turns[number] = 0


@kernel
def start(fm: Record, settings: Record, level: float, rate_hz: float, scratch: Record) -> None:
    """Begin to sound, with `playing` set and the envelopes wherever they are."""
    _aim(fm, settings, rate_hz, scratch, 1.0)
    fm.level = fm.last_level = level
    filters.reset(fm.filters)
    for halver in fm.halvers:
        decimator.clear(halver)


@kernel
def update_controls(
    fm: Record, settings: Record, level: float, rate_hz: float, scratch: Record
) -> None:
    """Set out for where the next tick ends. `level` is the RMS of one operator at full mix."""
    ramp_level_only(fm, level)
    advance_envelopes(fm, settings, 1000 * TICK / rate_hz)
    _aim(fm, settings, rate_hz, scratch, min(TICK / rate_hz / _REROUTING_S, 1.0))


@kernel
def ramp_level_only(fm: Record, level: float) -> None:
    """In place of `update_controls`, once the settings are another patch's: only the level changes."""
    fm.operators.was, fm.last_level, fm.level = fm.operators.now, fm.level, level


@kernel
def _amplify(fm: Record, out: Floats) -> None:
    """Last of all, so that no filter still rings when the level reaches 0."""
    first, slope = np.float32(fm.last_level), np.float32((fm.level - fm.last_level) / TICK)
    for n in range(TICK):
        out[n] *= first + slope * np.float32(n)


@kernel
def render(fm: Record, scratch: Record, out: Floats) -> None:
    """The main mix's next tick."""
    fm_operators.oscillate(fm.operators, scratch)
    fm_operators.mix(scratch, fm.operators.was.mixes, fm.operators.now.mixes, fm.halvers[0], out)
    filters.process(fm.filters, out)
    _amplify(fm, out)


@kernel
def render_send(fm: Record, scratch: Record, out: Floats) -> bool:
    """After `render`: the delay's mix of the same tick, if there is any."""
    was, now, any_sent = fm.operators.was.sends, fm.operators.now.sends, False
    for number in range(COUNT):
        any_sent |= was[number] != 0 or now[number] != 0
    if any_sent:
        fm_operators.mix(scratch, was, now, fm.halvers[1], out)
        _amplify(fm, out)
    return any_sent
