"""The record of one voice, and the part of the engine's state that the voices need."""

import numpy as np

from ....base.jit import Ints, Record, Records, array, record_at
from ....models.spectral.anne import EffectScratch
from ....patches.parameters import PARTS
from ....voices.dsp.rng import Rng
from ..kinds import registry
from ..kinds.crossfade import Player
from ..kinds.interface import RenderedTick
from ..mixer.delay import Delay
from ..mixer.insert_effect import InsertEffect
from ..mixer.state import MixerState
from ..mixer.submix import Submix
from ..modulation.note import Note
from ..modulation.sources import Tempo
from ..threads.decoder_jobs import MAX_VOICES, JobRing
from ..threads.render_pool import MAX_THREADS, RenderPool
from ..threads.retire_ring import MAX_LOADS, RetireRing
from ..threads.voice_tasks import VoiceTasks

GROUP_VOICES = 32


class Voice(Note, cache_aligned=True):
    """A note's controls, with all else that it takes to play the note."""

    part: int
    output_pair: int
    next_frame: int  # where its next tick begins; each voice counts ticks from its own first sample
    requested_frame: int  # when it last asked for a decoding job
    applied_frame: int  # when it last took a job's result
    has_result: bool  # whether its group has done a job for it, whose result it has yet to take
    # The performer keeps these.
    id: int
    is_key_down: bool
    end_frame: int  # when its key lifts by itself, or NEVER
    is_sostenuto_held: bool
    unison_group: int  # The players of one note in an ensemble have the same number.
    # These place one player within an ensemble.
    unison_position: float  # from -1 at the left to 1 at the right
    unison_lag: float  # in units of `ensemble_lag_ms`
    unison_gain: float
    # The velocity's gain, and its smoothed product with `unison_gain` and the gain of `dynamics`.
    target_velocity_gain: float
    velocity_gain: float
    followed_velocity: float  # the velocity that `dynamics` was last given
    breath_reset_count: int  # its part's, when it began
    # These are the mixer's gains at the end of the last tick.
    left_gain: float
    right_gain: float
    reverb_send: float
    delay_send: float
    effect_mix: float  # the fraction of the sound that goes through the part's insert effect
    has_decayed: bool  # whether it has decayed to silence, and can be freed
    is_faulty: bool  # whether its controls or its latest tick held NaN or infinity
    tick: RenderedTick  # the one that it rendered last
    player: Player


class Group(Record, cache_aligned=True):
    """What one run of GROUP_VOICES voices has made of a span. See `voice_groups.py`."""

    submix: Submix
    leftovers: Ints = array(np.int32, 2 * GROUP_VOICES, 2)  # rows of a task and a voice's index
    leftover_count: int


class ReplacedModel(Record):
    """A model that a load has replaced in a part, and that the part's voices may still play."""

    part: int
    address: int


class VoiceState(MixerState):
    """The mixer's state, with the parts' effects, the voices and the threads that serve them."""

    delays: Records[Delay] = array(Delay, PARTS)
    effects: Records[InsertEffect] = array(InsertEffect, PARTS)
    effect_scratch: EffectScratch
    voices: Records[Voice] = array(Voice, MAX_VOICES)
    jobs: Records[registry.Job] = array(registry.Job, MAX_VOICES)  # one for each voice
    scratch: Records[registry.Scratch] = array(registry.Scratch, MAX_THREADS)  # one for each thread
    groups: Records[Group] = array(Group, MAX_VOICES // GROUP_VOICES)
    job_ring: JobRing
    retire_ring: RetireRing
    replaced_models: Records[ReplacedModel] = array(ReplacedModel, MAX_LOADS)
    replaced_count: int
    render_pool: RenderPool
    tempo: Tempo
    random: Rng
    # These are set before the first block.
    tasks: VoiceTasks
    polyphony: int
    capacity: int  # the polyphony, with the voices that only struck notes add
    decode_frames: int  # from one job of a voice to its next
    has_decoder_thread: bool  # If not, the audio thread does the jobs itself.
    # Only the audio thread writes these.
    block_frames: int  # the length of the present block
    span_end: int  # the frame up to which the voices are being rendered
    is_decoding_tick: bool  # whether the present tick is one on which voices decode together
    note_count: int  # how many voices have been started
    voice_end: int  # Every voice from this index on is off.
    voice_count: int  # how many voices sound
    has_decayed_voices: bool  # whether any voice has decayed since the last tick
    late_jobs: int
    faults: int  # how many voices were ended because they gave NaN or infinity


voice_at = record_at(Voice)
