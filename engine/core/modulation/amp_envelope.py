"""A note's amplitude envelope. Events change its stage on the audio thread, and a render thread
advances it once a tick.

By default it has the instrument's own attack and release, which the voice kind fills in. The
parameters `attack_ms` and `release_ms` replace those with plain ones.

A struck note is damped by its voice kind. Its release therefore leaves the gain alone, and a pedal
can take it back.
"""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.units import db_to_gain
from ....models.instrument.joins import RING_DB
from ....models.instrument.latent_trajectory import attack_stage
from ....models.instrument.limits import ATTACK_S, RELEASE_STAGE_DB, STAGES
from .param_values import ParamValues

# The stages, in order. SUSTAIN includes the decay to the sustain level.
OFF, ATTACK, SUSTAIN, RELEASE, CUT = range(5)
CUT_S = 0.008  # A stolen or silenced note fades out in this time.
_MAX_CUT_TICKS = 12  # A cut takes so many ticks at the highest sample rate.
INAUDIBLE_GAIN, _INAUDIBLE_DB = 1e-4, -80.0  # A note ends once it has fallen this far.
_FAINT_GAIN = 0.03  # A struck note is faint once it has fallen by 30 dB.
# A taper lasts this fraction of its note, up to the first time. From the second it has full depth.
_TAPER_FRACTION, _MAX_TAPER_S, _FULL_TAPER_S = 0.5, 0.6, 0.3
_TAPER_RECOVERY_DB_PER_S = 150.0
_FAST_RELEASE_MS = 60.0  # the time to fall by 60 dB
_SHORTEST_NOTE_S = 0.04  # Drum pads and some sequencers lift a key as soon as they press it.


class AmpEnvelope(Record):
    """The envelope's state. A voice whose envelope is OFF is free."""

    attack_db: Floats = array(np.float32, STAGES + 1)  # the instrument's level at each attack stage
    release_s: Floats = array(np.float32, STAGES + 1)  # the length of each of its release stages
    stage: int
    gain: float
    attack_gain: float  # the factor in `gain` that comes from `attack_db`
    age_s: float  # on the attack's clock; below 0 while a player of an ensemble lags
    attack_speed: float  # the speed of that clock
    follows_attack_db: bool
    progress: float  # through a plain attack or a cut, from 0 to 1
    cut_from_gain: float
    has_fast_release: bool  # set when the next note of a mono part, or a later strike, has begun
    length_s: float  # The note releases itself at this age.
    # If the note is released within `short_release_window_s`, it falls 60 dB in `short_release_s`.
    short_release_s: float  # 0 for its usual release
    short_release_window_s: float
    ring_s: float  # After the first RING_DB of such a release, it falls 60 dB in no less time.
    # A note whose end is known falls by `taper_db` over the last `taper_s` before it.
    taper_db: float  # 0 for no taper
    taper_s: float
    to_end_s: float  # below 0 once the note is held past that end
    fallen_db: float  # since the taper or the release began
    is_struck: bool
    ignores_pedal: bool  # whether a struck note stays damped, whatever the sustain pedal does
    ring_gain: float  # the RMS level to which a struck note has decayed by itself; otherwise 1


@kernel
def start(envelope: AmpEnvelope, values: ParamValues, lag_s: float, attack_speed: float) -> None:
    """Begin the attack, `lag_s` from now."""
    envelope.stage, envelope.gain, envelope.progress, envelope.fallen_db = ATTACK, 0.0, 0.0, 0.0
    envelope.age_s, envelope.attack_speed, envelope.attack_gain = -lag_s, attack_speed, 1.0
    envelope.follows_attack_db, envelope.has_fast_release = values.attack_ms == 0, False
    envelope.length_s, envelope.short_release_s, envelope.taper_db = math.inf, 0.0, 0.0
    envelope.ignores_pedal = False


@kernel
def set_plain_shape(envelope: AmpEnvelope, release_ms: float) -> None:
    """Give the envelope an instant attack, and a release that falls by 60 dB in `release_ms`."""
    for stage in range(STAGES + 1):
        envelope.attack_db[stage] = 0
        envelope.release_s[stage] = release_ms / 1000 * RELEASE_STAGE_DB / 60


@kernel
def set_struck_shape(envelope: AmpEnvelope) -> None:
    """Give the envelope an instant attack, and leave the decay and the release to the kind."""
    set_plain_shape(envelope, _FAST_RELEASE_MS)
    envelope.is_struck, envelope.length_s, envelope.taper_db = True, math.inf, 0.0


@kernel
def restart_attack_curve(envelope: AmpEnvelope, values: ParamValues) -> None:
    """Play `attack_db` again from its start, within a held note, unless `attack_ms` replaces it."""
    envelope.age_s, envelope.follows_attack_db = min(envelope.age_s, 0.0), values.attack_ms == 0


@kernel
def set_taper(envelope: AmpEnvelope, depth_db: float, length_s: float) -> None:
    """Have a note that lasts `length_s` more fall towards its end. A short one falls less."""
    envelope.taper_s, envelope.to_end_s = min(_TAPER_FRACTION * length_s, _MAX_TAPER_S), length_s
    envelope.taper_db = depth_db * min(envelope.taper_s / _FULL_TAPER_S, 1.0)


@kernel
def shorten_release(envelope: AmpEnvelope, fall_s: float, ring_s: float, window_s: float) -> None:
    """Have a note fall as in a join, if it is released already or within `window_s`."""
    envelope.ring_s = max(ring_s, fall_s)
    envelope.short_release_s, envelope.short_release_window_s = fall_s, window_s


@kernel
def is_held(envelope: AmpEnvelope) -> bool:
    """Return whether the note sounds and has been neither released nor cut."""
    return OFF < envelope.stage < RELEASE


@kernel
def has_decayed(envelope: AmpEnvelope, values: ParamValues) -> bool:
    """Return whether a held note has decayed to a sustain level that cannot be heard."""
    is_silent = envelope.gain < INAUDIBLE_GAIN and values.sustain_db < _INAUDIBLE_DB
    return is_silent and envelope.stage == SUSTAIN and not envelope.follows_attack_db


@kernel
def is_faint(envelope: AmpEnvelope) -> bool:
    """Return whether a struck note has decayed too far to carry a line on."""
    return envelope.ring_gain < _FAINT_GAIN


@kernel
def release(envelope: AmpEnvelope) -> None:
    """Begin the release, if the note is held."""
    if is_held(envelope):
        envelope.stage = RELEASE


@kernel
def release_once_heard(envelope: AmpEnvelope) -> None:
    """Begin the release, or have a note that has hardly begun release itself a moment later."""
    if envelope.is_struck or envelope.age_s >= _SHORTEST_NOTE_S:
        release(envelope)
    else:
        envelope.length_s = min(envelope.length_s, _SHORTEST_NOTE_S)


@kernel
def release_fast(envelope: AmpEnvelope) -> None:
    """Begin a quick release, or hurry the present one. No pedal takes it back."""
    envelope.has_fast_release = True
    release(envelope)


@kernel
def lift_damper(envelope: AmpEnvelope) -> None:
    """Hold a struck note again that is being damped, so that what is left of it rings on."""
    if _is_damped(envelope) and not envelope.ignores_pedal:
        envelope.stage = SUSTAIN if envelope.progress == 1 else ATTACK


@kernel
def _is_damped(envelope: AmpEnvelope) -> bool:
    """Return whether the note is struck and released, and only its kind makes it fall."""
    return envelope.stage == RELEASE and envelope.is_struck != 0 and not envelope.has_fast_release


@kernel
def cut(envelope: AmpEnvelope) -> None:
    """Begin a fade of CUT_S, unless the note is off or is being cut already."""
    if OFF < envelope.stage < CUT:
        envelope.stage, envelope.progress, envelope.cut_from_gain = CUT, 0.0, envelope.gain


@kernel
def step(envelope: AmpEnvelope, values: ParamValues, tick_s: float) -> None:
    """Advance the envelope by one tick. It turns OFF at the end of a release or a cut."""
    tick_ms = 1000 * tick_s
    envelope.age_s += envelope.attack_speed * tick_s
    if envelope.age_s > envelope.length_s:
        release(envelope)
    if envelope.stage < RELEASE or _is_damped(envelope):
        envelope.short_release_window_s -= tick_s
        if envelope.short_release_window_s < 0:
            envelope.short_release_s = 0.0
        if envelope.age_s > 0:
            _step_held(envelope, values, tick_ms)
    elif envelope.stage == RELEASE:
        stage_s = envelope.release_s[min(int(envelope.fallen_db / RELEASE_STAGE_DB), STAGES - 1)]
        fall_db = RELEASE_STAGE_DB * tick_s / stage_s
        if values.release_ms:
            fall_db = 60 * tick_ms / max(values.release_ms, 5.0)
        elif envelope.short_release_s:
            fall_s = envelope.short_release_s if envelope.fallen_db < RING_DB else envelope.ring_s
            fall_db = max(fall_db, 60 * tick_s / fall_s)
        if envelope.has_fast_release:
            fall_db = max(fall_db, 60 * tick_ms / _FAST_RELEASE_MS)
        envelope.fallen_db += fall_db
        envelope.gain *= db_to_gain(-fall_db)
        if envelope.gain < INAUDIBLE_GAIN:
            envelope.stage, envelope.gain = OFF, 0.0
    else:
        envelope.progress += 1 / min(max(round(CUT_S / tick_s), 1), _MAX_CUT_TICKS)
        envelope.gain = envelope.cut_from_gain * 0.5 * (1 + math.cos(math.pi * envelope.progress))
        if envelope.progress > 0.999:
            envelope.stage, envelope.gain = OFF, 0.0


@kernel
def _step_held(envelope: AmpEnvelope, values: ParamValues, tick_ms: float) -> None:
    """Advance the attack or the decay. The gain is a plain ADSR times the instrument's attack."""
    plain = envelope.gain / envelope.attack_gain
    if envelope.fallen_db:
        plain /= db_to_gain(-envelope.fallen_db)
    if envelope.progress < 1:
        advance = 1.0 if envelope.follows_attack_db else tick_ms / max(values.attack_ms, 1.0)
        envelope.progress = min(envelope.progress + advance, 1.0)
        plain = math.sin(0.5 * math.pi * envelope.progress)
        if envelope.progress == 1 and envelope.stage == ATTACK:
            envelope.stage = SUSTAIN
    else:
        sustain = db_to_gain(values.sustain_db) if values.sustain_db else 1.0
        above = plain - sustain if abs(plain - sustain) > 1e-9 else 0.0
        plain = sustain + (above * db_to_gain(-40 * tick_ms / values.decay_ms) if above else 0.0)
    if envelope.follows_attack_db:
        stage = attack_stage(envelope.age_s)
        before, after = envelope.attack_db[int(stage)], envelope.attack_db[int(stage) + 1]
        envelope.attack_gain = db_to_gain(before + (after - before) * (stage % 1))
        envelope.follows_attack_db = envelope.age_s < ATTACK_S
    envelope.gain = plain * envelope.attack_gain
    if envelope.taper_db or envelope.fallen_db:
        _step_taper(envelope, tick_ms / 1000)
        envelope.gain *= db_to_gain(-envelope.fallen_db)


@kernel
def _step_taper(envelope: AmpEnvelope, tick_s: float) -> None:
    """Advance the taper. A note that a pedal or legato holds past its end recovers its level."""
    envelope.to_end_s -= tick_s
    depth = max(1 - abs(envelope.to_end_s) / envelope.taper_s, 0.0) ** 2
    recovered_db = envelope.fallen_db - _TAPER_RECOVERY_DB_PER_S * tick_s
    envelope.fallen_db = max(envelope.taper_db * depth, recovered_db, 0.0)
