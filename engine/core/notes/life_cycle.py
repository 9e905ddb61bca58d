"""One voice, from its first sample to its last. Audio thread, except where a function says so."""

import math

from ....base.jit import kernel
from ....voices.dsp import rng
from ..kinds import crossfade, registry, sanity
from ..mixer import master
from ..modulation import amp_envelope, matrix, note_expression, part_params, pitch, sources
from ..modulation.part_params import Part
from ..threads import voice_tasks
from . import faults, gains, mixing
from .state import Voice, VoiceState

_VELOCITY_SMOOTHING_S = 0.012
_ATTACK_SPEED_SD = 0.25  # the spread of the logarithm of attack speed, at an irregularity of 1


@kernel
def set_unison(voice: Voice, player: int, players: int, random: rng.Rng) -> None:
    """Make a voice one of so many players of a note, before it starts. Player 0 is on time."""
    voice.unison_position = (2 * player + 1 - players) / max(players - 1, 1)
    voice.pitch.detune = rng.normal(random) if players > 1 else 0.0
    voice.unison_lag = rng.uniform(random) if player else 0.0
    voice.unison_gain = players**-0.5


@kernel
def start(state: VoiceState, voice: Voice, part_index: int, origin: float, glide_s: float) -> None:
    """Begin a note on the present frame, with a glide from the key `origin`.

    A `glide_s` of 0 leaves the time to the patch. The caller first sets the voice's id, key,
    velocity, unison, articulation, transition and `is_follower_driven`, and for the accompanist
    its `target_velocity_gain`.
    """
    part, values = state.parts[part_index], voice.values
    if not part.voice_count:
        matrix.step_part(part, sources.beat_at(state.tempo, state.frame), 0.0)
    part.voice_count += 1
    state.voice_count += 1
    state.note_count += 1
    voice.part, voice.serial, voice.rate_hz = part_index, state.note_count, state.rate_hz
    voice.is_key_down, voice.is_sostenuto_held, voice.has_decayed = True, False, False
    voice.previous_fall_s, voice.has_result = 0.0, False
    voice.output_pair = master.pair_of(state, part.values)
    voice.next_frame = voice.applied_frame = state.frame
    # An attack changes quickly, so the first job is due at once.
    voice.requested_frame = state.frame - state.decode_frames

    voice.envelope.stage = amp_envelope.ATTACK  # The matrix reads this.
    note_expression.recall(voice.expression, part.expression_memory, voice.id)
    note_expression.smooth(voice.expression, math.inf)
    matrix.start_note(voice, part)

    kind = registry.kind_for(part.kind, part.model, voice.articulation)
    gains.start_dynamics(voice, part, registry.decays(kind))
    voice.left_gain, voice.right_gain = gains.channel_gains(voice)
    voice.reverb_send, voice.delay_send = values.reverb, 0.0
    voice.effect_mix = part.loaded[part_params.EFFECT] != 0

    attack_speed = math.exp(_ATTACK_SPEED_SD * values.irregularity * rng.normal(state.random))
    lag_s = voice.unison_lag * values.ensemble_lag_ms / 1000
    amp_envelope.start(voice.envelope, values, lag_s, attack_speed)
    pitch.start(voice.pitch, part, values, origin, glide_s or values.glide_ms / 1000, state.random)
    pitch.update(voice.pitch, part, values, voice.expression)
    crossfade.latch(voice.player, kind, part.model)
    voice_tasks.run_for_voice(state.tasks, voice_tasks.START, voice)


@kernel
def start_kind(state: VoiceState, voice: Voice, is_change: bool) -> None:
    """Do the task START, or CHANGE_KIND if `is_change`."""
    copy_part_addresses(voice, state.parts[voice.part])
    crossfade.start(voice.player, voice, is_change, state.random, state.scratch[0])


@kernel
def copy_part_addresses(voice: Voice, part: Part) -> None:
    """Give a voice its part's morph model and path. They are valid until the next event."""
    voice.morph_model = part.loaded[part_params.MORPH_MODEL]
    voice.path = part.loaded[part_params.PATH]


@kernel
def tick(state: VoiceState, voice: Voice) -> None:
    """Render a voice's next TICK samples, and mix them."""
    if crossfade.needs_change(voice.player):  # A patch of another kind has been loaded.
        voice_tasks.run_for_voice(state.tasks, voice_tasks.CHANGE_KIND, voice)
    voice_tasks.run_for_voice(state.tasks, voice_tasks.RENDER, voice)
    mix(state, voice)


@kernel
def render(state: VoiceState, voice: Voice, scratch: registry.Scratch) -> None:
    """Advance a voice's controls, and render `voice.tick`.

    Any render thread may call this, since it changes nothing but the voice and the scratch record.
    """
    part, tick_s = state.parts[voice.part], state.tick_s
    has_moved = note_expression.smooth(voice.expression, tick_s)
    matrix.step_note(voice, part, tick_s)
    voice.has_changed |= has_moved
    amp_envelope.step(voice.envelope, voice.values, tick_s)
    pitch.step(voice.pitch, part, voice.values, tick_s)
    pitch.update(voice.pitch, part, voice.values, voice.expression)
    if voice.has_changed or voice.velocity != voice.followed_velocity:
        gains.follow_dynamics(voice, part)
    gap = gains.target_gain(voice) - voice.velocity_gain
    voice.velocity_gain += gap * min(tick_s / _VELOCITY_SMOOTHING_S, 1.0)
    gain = voice.velocity_gain * voice.envelope.gain
    voice.is_faulty = not (sanity.is_sane(gain) and sanity.is_sane(voice.pitch.sounding))
    if not voice.is_faulty:
        out = voice.tick
        is_audible = crossfade.render(voice.player, voice, gain, scratch, out)
        is_silent = not is_audible or amp_envelope.has_decayed(voice.envelope, voice.values)
        has_rung_out = not is_audible and voice.envelope.is_struck != 0
        voice.has_decayed = has_rung_out or (is_silent and not matrix.can_revive_notes(part))
        is_send_sane = not out.has_delay_send or sanity.are_sane(out.delay_send)
        voice.is_faulty = not (sanity.are_sane(out.tone) and is_send_sane)


@kernel
def mix(state: VoiceState, voice: Voice) -> None:
    """Mix the tick that a voice has rendered. Free the voice if that was its last, or faulty."""
    if voice.is_faulty or not mixing.mix_tick(state, voice):
        faults.end_faulty_voice(state, voice)
    else:
        finish_tick(state, voice)


@kernel
def finish_tick(state: VoiceState, voice: Voice) -> None:
    """Take account of a voice that has decayed or ended in the tick that was just mixed."""
    state.has_decayed_voices |= voice.has_decayed
    if voice.envelope.stage == amp_envelope.OFF:
        state.parts[voice.part].voice_count -= 1
        state.voice_count -= 1
