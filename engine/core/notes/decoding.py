"""The audio thread's side of decoding: it asks for each voice's jobs, and applies their results."""

from ....base.jit import kernel
from ....base.units import TICK
from ..kinds import crossfade, registry
from ..modulation import amp_envelope
from ..threads import decoder_jobs, render_pool, voice_tasks
from ..threads.intrinsics import release
from . import life_cycle
from .state import VoiceState


@kernel
def exchange_jobs(state: VoiceState) -> None:
    """Apply the finished jobs, and post those that are due. With no decoder thread, do them too."""
    ring = state.job_ring
    for _ in range(decoder_jobs.finished_count(ring)):
        _apply_result(state, decoder_jobs.collect(ring))
    for index in range(state.voice_end):
        if state.voices[index].envelope.stage != amp_envelope.OFF:
            _request_if_due(state, index)
    end = ring.posted.count
    if not state.has_decoder_thread and ring.decoded.count < end:
        if render_pool.is_useful(state.render_pool, end - ring.decoded.count):
            render_pool.run_round(state.render_pool, state.tasks, voice_tasks.DECODE_SHARD, end)
        else:
            voice_tasks.run_shard(state.tasks, voice_tasks.DECODE_SHARD, end, 0, 0, 1)
        release(ring.decoded, end)


@kernel
def _request_if_due(state: VoiceState, index: int) -> None:
    """Post a voice's job if it is due, or count the last one as late if that is not back yet."""
    voice, job = state.voices[index], state.jobs[index]
    player = voice.player
    if not crossfade.wants_jobs(player):
        # Otherwise the walk of a later kind would jump ahead by all the time that had passed.
        voice.requested_frame = state.frame
    waited = state.frame - voice.requested_frame
    if waited < state.decode_frames:
        return
    if job.is_pending:
        # The ticks of a long block come in a burst, which no thread could answer in time.
        if waited >= state.decode_frames + 2 * state.block_frames:
            state.late_jobs += 1
            voice.requested_frame = state.frame
        return
    life_cycle.copy_part_addresses(voice, state.parts[voice.part])
    kind, model = player.playing.kind, player.playing.model
    if not registry.needs_job(kind, player.states, voice, model):
        voice.requested_frame = state.frame
        return
    elapsed_s, ahead_s = waited / state.rate_hz, (state.decode_frames + TICK) / state.rate_hz
    registry.request(kind, player.states, voice, model, elapsed_s, ahead_s, job)
    job.is_pending, voice.requested_frame = True, state.frame
    decoder_jobs.post(state.job_ring, index)


@kernel
def _apply_result(state: VoiceState, index: int) -> None:
    """Have a voice ramp to its job's result, unless the note that asked for the job has gone."""
    voice, job = state.voices[index], state.jobs[index]
    job.is_pending = False
    if job.serial == voice.serial:
        frames = max(state.frame - voice.applied_frame, state.decode_frames)
        ticks = min(frames, 4 * state.decode_frames) // TICK
        registry.apply_result(voice.player.states, voice, job, ticks)
        voice.applied_frame = state.frame
