"""The decaying voice kind: a plucked or struck note, which plays a decoded strike until it dies.

A note is decoded once, and again only while a control of its timbre moves. Its force and its
timbre's pitch stay those of the strike. `interface.py` gives each function's thread.
"""

import math

import numpy as np

from ....base.jit import Floats, Ints, Record, address_of, array, kernel, record_at
from ....base.jit.simd import WIDTH, lane_indexes, load, minimum, store
from ....base.units import TICK, db_to_gain
from ....models.decaying.strike import BEATING_PARTIALS, MAX_PARTIALS, NOISE_BANDS, TIMES_S, Strike
from ....models.instrument.limits import LATENT_AXES
from ....voices import noise, noise_burst, partial_bank
from ....voices.dsp import rng
from ....voices.envelope_grid import POINTS
from ..modulation import amp_envelope, latent_controls, pitch
from ..modulation.amp_envelope import INAUDIBLE_GAIN
from ..modulation.latent_controls import LatentControls
from ..modulation.note import Note, slide_offset
from ..threads.intrinsics import floats_at
from . import decaying_job, decaying_levels, model_set, sanity
from .interface import RenderedTick

NAMES = ("decaying",)
Job = decaying_job.Job
pack = model_set.pack

_SPAN_S = 0.04  # The bank gets new targets at least this often.
_CHANGE_S = 0.025  # The bank takes at least this long to reach a strike that was decoded again.
_SWELL_S = 0.2  # A younger note may still be rising, so it is not taken for silent unless damped.
_MIN_RISE_S, _NOISE_RISE_S = 0.0005, 0.001
# Between these ages the noise passes from the voice's own burst to the shared bus.
_BURST_FADE_S, _BURST_END_S = 0.02, 0.05
# From this position of the pedal up to 0.5, the damper weakens to a tenth of its strength.
_HALF_PEDAL = 0.25
_STRIKE_FLOATS = Strike.dtype.itemsize // 4


class State(Record, cache_aligned=True):
    """One voice's strike, and the oscillators that play it."""

    age_s: float  # at the end of the last tick
    rate_hz: float
    ticks_left: int  # until the bank reaches its targets
    has_new_strike: bool
    is_audible: bool
    has_burst: bool
    has_noise: bool  # whether the noise can still be heard
    gain: float
    noise_gain: float
    rise_s: float
    noise_damper_db_per_s: float
    damping: decaying_levels.Damping
    request: decaying_job.Request  # the latest
    latent_controls: LatentControls
    beat_nepers: Floats = array(np.float32, 2, BEATING_PARTIALS)
    noise_bands: Floats = array(np.float32, NOISE_BANDS + 1)
    noise_envelope: Floats = array(np.float32, POINTS)
    bank: partial_bank.Bank
    strike: Strike
    burst: noise_burst.Burst


class Scratch(Record, cache_aligned=True):
    """One thread's working memory."""

    targets: partial_bank.Targets
    bank: partial_bank.Scratch
    burst: noise_burst.Scratch
    decoding: decaying_job.Scratch


_job_at = record_at(Job)


def prepare(scratch: Scratch) -> None:
    """Fill in the noise's tables."""
    noise_burst.prepare(scratch.burst)


@kernel
def start(state: State, note: Note, model: int, random: rng.Rng, scratch: Scratch) -> None:
    """Strike a note, which is decoded here and now. One that already sounds skips to its age."""
    amp_envelope.set_struck_shape(note.envelope)
    latent_controls.start(state.latent_controls, random)
    # The timbre is that of the key which a glide or a gamaka leads to.
    ornament = pitch.gliding_key(note.pitch) - note.pitch.key + note.pitch.gamaka.semitones
    state.request.pitch = min(max(note.pitch.centre - ornament, 0.0), 127.0)
    state.request.velocity = note.dynamics.force
    needs_job(state, note, model)
    decaying_job.decode(state.request, scratch.decoding, state.strike)
    _take_strike(state)
    state.age_s = note.pitch.age_s if note.envelope.age_s > 0 else 0.0
    state.rise_s, state.has_new_strike = max(state.strike.rise_s, _MIN_RISE_S), False
    state.rate_hz = note.rate_hz
    state.gain, state.noise_gain = 0.0, db_to_gain(note.values.noise_db)
    state.is_audible = state.has_noise = True
    damping = state.damping
    damping.damper_s = damping.damper_strength = damping.plain_db = damping.plain_db_per_s = 0.0

    # Random phases give a natural crest factor. The two sinusoids of a beat start together.
    phases = state.bank.start_turns
    for partial in range(MAX_PARTIALS):
        phases[partial] = rng.uniform(random)
    for partial in range(BEATING_PARTIALS):
        phases[MAX_PARTIALS + partial] = phases[partial]
    partial_bank.start(state.bank, _f0_hz(state, note))
    _set_targets(state, 0, scratch)
    noise_burst.start(state.burst, note.rate_hz, random)
    state.has_burst = not state.age_s
    if state.has_burst:
        _add_burst_frame(state, 0.0, scratch)
        state.burst.position = state.burst.hop


@kernel
def render(state: State, note: Note, model: int, scratch: Scratch, out: RenderedTick) -> bool:
    """Render one tick of the partials, and of the attack's noise."""
    rate_hz, age_s, damping = note.rate_hz, state.age_s, state.damping
    if not age_s:
        if note.envelope.age_s <= 0:  # This player of an ensemble has yet to strike.
            for n in range(TICK):
                out.tone[n] = 0
            return True
        if note.envelope.follows_attack_db:  # The strike has its own rise.
            state.gain = note.gain
    if _update_damping(damping, note) or not state.ticks_left:
        _begin_span(state, note, scratch)
    if state.has_burst and noise_burst.needs_frame(state.burst):
        state.has_burst = age_s < _BURST_END_S
        _add_burst_frame(state, state.burst.hop / rate_hz, scratch)
    tick_s = TICK / rate_hz
    state.age_s, state.ticks_left = age_s + tick_s, state.ticks_left - 1
    damping.damper_s += damping.damper_strength * tick_s
    damping.plain_db += damping.plain_db_per_s * tick_s
    partial_bank.render(state.bank, _f0_hz(state, note), rate_hz, scratch.bank, out.tone)
    if state.has_burst or age_s < state.rise_s:
        _shape_attack(state, note, age_s, out.tone)
    slope = (note.gain - state.gain) / TICK
    for n in range(0, TICK, WIDTH):
        store(out.tone, n, load(out.tone, n) * ((lane_indexes() + n) * slope + state.gain))
    state.gain = note.gain
    return state.is_audible != 0


@kernel
def add_noise(state: State, sums: noise.NoiseSums, left_gain: float, right_gain: float) -> bool:
    """Add the noise that follows the attack to the sums. Return False if it is faulty.

    The strike is known in advance, so its level is read at the middle of the bus's next window.
    """
    ahead_s = (sums.length - TICK) / 2 / state.rate_hz
    weight = 1 - _burst_weight(state.age_s + ahead_s)
    if not (state.has_noise and weight):
        return True
    level = _write_noise_bands(state, ahead_s, weight)
    if sanity.is_sane(level):
        decaying_levels.bands_to_envelope(state.noise_bands, state.noise_envelope)
        noise.add_voice(sums, state.noise_envelope, left_gain, right_gain)
    return sanity.is_sane(level)


@kernel
def needs_job(state: State, note: Note, model: int) -> bool:
    """Bring the note's request up to date, and return whether that changed it."""
    values, request = note.values, state.request
    decoder, morph_decoder = model_set.decaying_decoder_of(model, note.articulation), 0
    noise_morph = min(max(values.morph + values.morph_noise, 0.0), 1.0)
    if note.morph_model and (values.morph or noise_morph):
        morph_decoder = model_set.decaying_decoder_of(note.morph_model, note.articulation)
    morph, noise_morph = (values.morph, noise_morph) if morph_decoder else (0.0, 0.0)
    changes = int(decoder != request.decoder or morph_decoder != request.morph_decoder)
    changes += morph != request.morph or noise_morph != request.noise_morph
    first_axis = values.latent[0] + slide_offset(note)
    changes += values.brightness != request.brightness or first_axis != request.first_axis
    request.decoder, request.morph_decoder = decoder, morph_decoder
    request.morph, request.noise_morph = morph, noise_morph
    request.brightness, request.first_axis = values.brightness, first_axis
    offsets = state.latent_controls.random_offsets
    for axis in range(LATENT_AXES):
        position = values.variety * offsets[axis] + (values.latent[axis] if axis else 0.0)
        changes += np.float32(position) != request.position[axis]
        request.position[axis] = position
    return changes > 0


@kernel
def request(
    state: State, note: Note, model: int, elapsed_s: float, ahead_s: float, job: Job
) -> None:
    """Fill in a job with the request that `needs_job` has just made."""
    job.request = state.request


@kernel
def decode(job_addresses: Ints, scratch: Scratch) -> None:
    """Do the jobs at these addresses."""
    for address in job_addresses:
        decaying_job.decode(_job_at(address).request, scratch.decoding, _job_at(address).strike)


@kernel
def apply_result(state: State, note: Note, job: Job, ticks: int) -> None:
    """Take a finished job's strike. The bank moves to it from its next tick on."""
    source, strike = floats_at(address_of(job.strike)), floats_at(address_of(state.strike))
    for index in range(_STRIKE_FLOATS):
        strike[index] = source[index]
    _take_strike(state)


@kernel
def _take_strike(state: State) -> None:
    """Derive what the voice needs from a new `state.strike`."""
    decaying_levels.write_beat_nepers(state.strike, state.beat_nepers)
    state.noise_damper_db_per_s = decaying_levels.noise_damper_db_per_s(state.strike)
    state.ticks_left, state.has_new_strike = 0, True


@kernel
def _f0_hz(state: State, note: Note) -> float:
    """Return the frequency of a ratio of 1, at the voice's present age."""
    cents = decaying_levels.cents_at(state.strike, state.age_s)
    return pitch.to_hz(note.pitch.sounding + cents / 100)


@kernel
def _update_damping(damping: decaying_levels.Damping, note: Note) -> bool:
    """Set the damper's speed from the key and the pedal, and return whether that changed."""
    strength, plain_db_per_s, values = 0.0, 0.0, note.values
    if note.envelope.stage == amp_envelope.RELEASE:
        ignores_pedal = note.is_follower_driven or note.envelope.ignores_pedal
        lift = 0.0 if ignores_pedal else min(values.pedal, 0.5) / _HALF_PEDAL - 1
        strength = 0.1**lift if lift > 0 else 1.0
        if values.release_ms:
            strength, plain_db_per_s = 0.0, -60_000 * strength / max(values.release_ms, 5.0)
    elif not amp_envelope.is_held(note.envelope):
        return False  # A cut leaves the damper as it is.
    has_changed = strength != damping.damper_strength or plain_db_per_s != damping.plain_db_per_s
    damping.damper_strength, damping.plain_db_per_s = strength, plain_db_per_s
    return has_changed


@kernel
def _begin_span(state: State, note: Note, scratch: Scratch) -> None:
    """Give the bank its next targets, and find how loud the note still is.

    A span ends on a tick beside each of the strike's times, so levels are exact at every tick.
    """
    span_s, age_s = _SPAN_S, state.age_s
    if state.has_new_strike:
        span_s, state.has_new_strike = _CHANGE_S, False
    elif age_s < TIMES_S[-1]:
        span_s = min(span_s, TIMES_S[decaying_levels.segment_at(age_s)[0] + 1] - age_s)
    state.ticks_left = max(int(span_s * note.rate_hz / TICK), 1)
    _set_targets(state, state.ticks_left, scratch)
    noise_level = _write_noise_bands(state, 0.0, 1.0) * db_to_gain(note.values.noise_db)
    level = math.sqrt(partial_bank.amplitude(state.bank) ** 2 / 2 + noise_level**2)
    may_swell = age_s < _SWELL_S and not (state.damping.damper_s or state.damping.plain_db)
    state.has_noise = may_swell or not noise_level < INAUDIBLE_GAIN
    state.is_audible = may_swell or not level < INAUDIBLE_GAIN
    if note.envelope.is_struck:
        note.envelope.ring_gain = 1.0 if may_swell else level


@kernel
def _set_targets(state: State, ticks: int, scratch: Scratch) -> None:
    """Have the bank move to the strike's levels of so many ticks from now."""
    ahead_s, targets = ticks * TICK / state.rate_hz, scratch.targets
    decaying_levels.write_targets(
        state.strike, state.beat_nepers, state.damping, state.age_s, ahead_s, targets
    )
    partial_bank.set_targets(state.bank, targets, ticks, state.rate_hz, scratch.bank)


@kernel
def _burst_weight(age_s: float) -> float:
    """Return the fraction of the noise's power that the burst plays. The bus plays the rest."""
    return min(max((_BURST_END_S - age_s) / (_BURST_END_S - _BURST_FADE_S), 0.0), 1.0)


@kernel
def _write_noise_bands(state: State, ahead_s: float, weight: float) -> float:
    """Write a fraction of the damped noise's power, `ahead_s` from now. Return its RMS level."""
    damping = state.damping
    gain_db = state.noise_damper_db_per_s * (damping.damper_s + damping.damper_strength * ahead_s)
    gain_db += damping.plain_db + damping.plain_db_per_s * ahead_s
    gain, age_s = math.sqrt(weight) * db_to_gain(gain_db), state.age_s + ahead_s
    return decaying_levels.write_noise_bands(state.strike, age_s, gain, state.noise_bands)


@kernel
def _add_burst_frame(state: State, ahead_s: float, scratch: Scratch) -> None:
    """Give the burst the frame that is centred `ahead_s` from now."""
    _write_noise_bands(state, ahead_s, _burst_weight(state.age_s + ahead_s))
    decaying_levels.bands_to_envelope(state.noise_bands, state.noise_envelope)
    noise_burst.add_frame(state.burst, state.noise_envelope, state.rate_hz, scratch.burst)


@kernel
def _shape_attack(state: State, note: Note, age_s: float, tone: Floats) -> None:
    """Fade in the tick of partials that begins at `age_s`, and add the burst to it."""
    first = noise_burst.next_tick(state.burst) if state.has_burst else 0
    gain, state.noise_gain = state.noise_gain, db_to_gain(note.values.noise_db)
    for n in range(0, TICK, WIDTH):
        samples = lane_indexes() + n
        ages_s = samples * (1 / note.rate_hz) + age_s
        sound = load(tone, n) * minimum(ages_s * (1 / state.rise_s), 1)
        if state.has_burst:
            gains = samples * ((state.noise_gain - gain) / TICK) + gain
            gains = gains * minimum(ages_s * (1 / _NOISE_RISE_S), 1)
            sound = sound + load(state.burst.samples, first + n) * gains
        store(tone, n, sound)
