"""Rendering the voices in groups, each of which mixes into sums of its own.

A group is a fixed run of the voice array. Any render thread may run it, and the audio thread then
adds the groups' sums in order, so the samples do not depend on the number of threads. A voice that
needs more than a plain mix is left to the audio thread.
"""

from ....base.jit import kernel
from ....base.units import TICK
from ..kinds import crossfade, registry
from ..mixer import submix
from ..modulation import amp_envelope, part_params
from ..threads import render_pool, voice_tasks
from . import decoding, life_cycle, mixing
from .state import GROUP_VOICES, Group, Voice, VoiceState

# These are the things that a group can leave to the audio thread, each for one voice.
_MIX_NOISE, _RENDER_AND_MIX, _MIX, _FINISH = range(4)


@kernel
def render_span(state: VoiceState, stop: int) -> None:
    """Render and mix every voice whose next tick begins before the frame `stop`. Audio thread.

    If a tick begins on the present frame, the voices also do their decoding and mix their noise.
    """
    groups = -(-state.voice_end // GROUP_VOICES)
    state.span_end = stop
    if render_pool.is_useful(state.render_pool, state.voice_count):
        render_pool.run_round(state.render_pool, state.tasks, voice_tasks.RUN_GROUPS, groups)
    elif groups:
        voice_tasks.run_shard(state.tasks, voice_tasks.RUN_GROUPS, groups, 0, 0, 1)
    for index in range(groups):
        group = state.groups[index]
        submix.add_to(group.submix, state.outputs[0])
        for position in range(group.leftover_count):
            task, voice_index = group.leftovers[position, 0], group.leftovers[position, 1]
            _do_leftover(state, state.voices[voice_index], task)


@kernel
def run(state: VoiceState, group_index: int, scratch: registry.Scratch) -> None:
    """Do one group's part of `render_span`. Any render thread."""
    group, first = state.groups[group_index], group_index * GROUP_VOICES
    end = min(first + GROUP_VOICES, state.voice_end)
    group.leftover_count = 0
    submix.begin(group.submix, state.frame, state.outputs[0].noise_spectrum.length)
    if state.frame % TICK == 0 and not state.has_decoder_thread:
        decoding.do_own_jobs(state, first, end, scratch)
    is_noise_due = mixing.is_noise_due(state)
    for index in range(first, end):
        voice = state.voices[index]
        if voice.envelope.stage == amp_envelope.OFF:
            continue
        is_plain = _is_plain(state, voice)
        has_noise = is_noise_due and voice.envelope.stage < amp_envelope.CUT
        if has_noise and not (is_plain and mixing.submix_noise(voice, group.submix)):
            _leave(group, _MIX_NOISE, index)
        if voice.next_frame >= state.span_end:
            continue
        if crossfade.needs_change(voice.player):
            _leave(group, _RENDER_AND_MIX, index)
            continue
        life_cycle.render(state, voice, scratch)
        is_plain = is_plain and not (voice.is_faulty or voice.tick.has_delay_send)
        if not (is_plain and mixing.submix_tick(voice, group.submix)):
            _leave(group, _MIX, index)
        elif voice.has_decayed or voice.envelope.stage == amp_envelope.OFF:
            _leave(group, _FINISH, index)


@kernel
def _is_plain(state: VoiceState, voice: Voice) -> bool:
    """Return whether a voice plays one kind on the first output pair, with no insert effect."""
    has_effect = voice.effect_mix != 0 or state.parts[voice.part].loaded[part_params.EFFECT] != 0
    return not (has_effect or voice.output_pair or voice.player.fading_weight)


@kernel
def _leave(group: Group, task: int, voice_index: int) -> None:
    """Ask the audio thread to do something for a voice."""
    group.leftovers[group.leftover_count, 0] = task
    group.leftovers[group.leftover_count, 1] = voice_index
    group.leftover_count += 1


@kernel
def _do_leftover(state: VoiceState, voice: Voice, task: int) -> None:
    """Do what a group has left, unless a fault has ended the voice since. Audio thread."""
    if not voice.serial:
        return
    if task == _MIX_NOISE:
        mixing.mix_noise(state, voice)
    elif task == _RENDER_AND_MIX:
        life_cycle.tick(state, voice)
    elif task == _MIX:
        life_cycle.mix(state, voice)
    else:
        life_cycle.finish_tick(state, voice)
