"""Asking for each voice's decoding jobs, and applying their results.

While a device plays, the jobs go to the decoder thread. Offline, each group of voices does its own.
"""

from ....base.jit import kernel
from ....base.units import TICK
from ..kinds import crossfade, registry
from ..modulation import amp_envelope
from ..threads import decoder_jobs, voice_tasks
from ..threads.intrinsics import release
from . import life_cycle
from .state import VoiceState


@kernel
def exchange_jobs(state: VoiceState) -> None:
    """Apply the decoder thread's finished jobs, and post those that are due. Audio thread."""
    ring = state.job_ring
    if not state.has_decoder_thread and ring.decoded.count < ring.posted.count:
        # The decoder thread has stopped, and left these.
        voice_tasks.run_shard(state.tasks, voice_tasks.DECODE, ring.posted.count, 0, 0, 1)
        release(ring.decoded, ring.posted.count)
    for _ in range(decoder_jobs.finished_count(ring)):
        _apply_result(state, decoder_jobs.collect(ring))
    for index in range(state.voice_end if state.has_decoder_thread else 0):
        if _update_job(state, index):
            decoder_jobs.post(ring, index)


@kernel
def do_own_jobs(state: VoiceState, first: int, end: int, scratch: registry.Scratch) -> None:
    """Do the due jobs of the voices from `first` up to `end`. Any render thread.

    Each result is applied a tick later, as it would be if the decoder thread had done the job.
    """
    count = 0
    for index in range(first, end):
        if _update_job(state, index):
            scratch.job_indexes[count], state.voices[index].has_result = index, True
            count += 1
    if count:
        registry.decode(state.jobs, count, scratch)


@kernel
def do_posted_jobs(state: VoiceState, end: int, scratch: registry.Scratch) -> None:
    """Do the ring's undecoded jobs before the count `end`. Decoder thread."""
    ring = state.job_ring
    for position in range(ring.decoded.count, end):
        index = decoder_jobs.voice_index_at(ring, position)
        scratch.job_indexes[position - ring.decoded.count] = index
    registry.decode(state.jobs, end - ring.decoded.count, scratch)


@kernel
def _update_job(state: VoiceState, index: int) -> bool:
    """Apply a voice's waiting result, and fill in its next job if due. Return whether it was."""
    voice = state.voices[index]
    if voice.envelope.stage == amp_envelope.OFF:
        return False
    if voice.has_result:
        _apply_result(state, index)
    player, waited = voice.player, state.frame - voice.requested_frame
    kind, model = player.playing.kind, player.playing.model
    if not crossfade.wants_jobs(player):
        # Otherwise the walk of a later kind would jump ahead by all the time that had passed.
        voice.requested_frame = state.frame
        return False
    # Notes that are decoded together share each fetch of a weight, so a note does one job early to
    # fall into step with the others. That job counts as a whole period, or its walk would be read
    # between its steps from then on.
    is_early = waited < state.decode_frames
    if is_early and not (state.is_decoding_tick and waited > TICK and registry.has_batches(kind)):
        return False
    job = state.jobs[index]
    if job.is_pending:
        # The ticks of a long block come in a burst, which no thread could answer in time.
        if waited >= state.decode_frames + 2 * state.block_frames:
            state.late_jobs += 1
            voice.requested_frame = state.frame
        return False
    life_cycle.copy_part_addresses(voice, state.parts[voice.part])
    voice.requested_frame = state.frame
    if not registry.needs_job(kind, player.states, voice, model):
        return False
    elapsed_s = max(waited, state.decode_frames) / state.rate_hz
    ahead_s = (state.decode_frames + TICK) / state.rate_hz
    registry.request(kind, player.states, voice, model, elapsed_s, ahead_s, job)
    job.is_pending = state.has_decoder_thread
    return True


@kernel
def _apply_result(state: VoiceState, index: int) -> None:
    """Have a voice ramp to its job's result, unless the note that asked for the job has gone."""
    voice, job = state.voices[index], state.jobs[index]
    job.is_pending = voice.has_result = False
    if job.serial == voice.serial:
        frames = max(state.frame - voice.applied_frame, state.decode_frames)
        ticks = min(frames, 4 * state.decode_frames) // TICK
        registry.apply_result(voice.player.states, voice, job, ticks)
        voice.applied_frame = state.frame
