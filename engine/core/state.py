"""All of the engine's memory, as one record that is allocated before the first block."""

import numpy as np

from ...base.jit import Record, lined_dtype, new_record, record_dtype
from ...models.spectral import anne
from ...patches.parameters import OUTPUTS, PARTS
from ...voices import fm, fm_operators, harmonic, noise, spectral
from ...voices.dsp import rng, stft
from ...voices.harmonic import TICK
from .events import device_clock, event_queue
from .kinds import learned, registry
from .kinds import spectral as spectral_voice
from .mixer import delay, insert_effect, output
from .modulation import amp_envelope, latent_controls, note_expression, part_params, pitch, sources
from .threads import decoder_jobs, input_ring, record_ring, render_pool, retire_ring
from .threads.intrinsics import record_at

_DECODE_EVERY_S = 0.021
LINES = 6
DEFAULT_TEMPO_BPM = 120.0

VOICE = lined_dtype(
    ("learned", learned.LEARNED),
    ("spectral", spectral_voice.VOICE),
    ("tick", np.float32, TICK),  # the one that it made last
    ("echo_tick", np.float32, TICK),  # and what that sends to the delay
    ("fm", fm.FM_VOICE),
    ("delays", np.int64),  # whether it sends any
    ("steering", latent_controls.STEERING),
    ("kind", registry.KIND),
    ("level", amp_envelope.LEVEL),
    ("pitch", pitch.PITCH),
    ("touch", note_expression.TOUCH),
    ("values", part_params.PARAM_VALUES),  # the part's, plus the offsets of this note's routes
    ("offsets", np.float64, part_params.COUNT),
    ("modulated", np.int64),
    ("changes", np.int64),  # the part's count, when they were copied
    ("sources", sources.OF_NOTE),
    ("part", np.int64),
    ("output", np.int64),
    ("id", np.int64),
    ("serial", np.int64),  # counts notes, so it tells their age too
    ("key_down", np.int64),
    ("caught", np.int64),  # by the sostenuto pedal
    ("led", np.int64),  # by a line, so that no key or pedal ends it
    ("ensemble", np.int64),  # shared by the players of one note
    ("seat", np.float64),  # among them, from -1 at the left to 1
    ("lag", np.float64),  # in `ensemble_lag_ms`
    ("share", np.float64),  # of the note's amplitude
    ("velocity", np.float64),
    ("goal_gain", np.float64),  # the velocity's
    ("velocity_gain", np.float64),
    ("send", np.float64),
    ("effect_share", np.float64),  # of its amplitude, that goes through the part's effect
    ("echo_gain", np.float64),
    ("left_gain", np.float64),
    ("right_gain", np.float64),
    ("next_frame", np.int64),  # each voice ticks on a grid of its own, from its first sample
    ("asked_frame", np.int64),  # when it last asked for envelopes
    ("taken_frame", np.int64),
)
LINE = record_dtype(
    # The listener's wishes.
    ("note", np.int64),  # 0 for silence; a new number starts a new note
    ("pitch", np.float64),
    ("gain", np.float64),
    # What the core has made of them.
    ("started", np.int64),
    ("voice", np.int64),
    ("serial", np.int64),
    ("sounding", np.float64),  # its pitch with all that the part adds, or 0 once it is released
)
# The scratch memory of one thread. The first is the audio thread's.
TOOLS = lined_dtype(
    ("bank", harmonic.SCRATCH),
    ("old_tick", np.float32, TICK),
    ("decoding", decoder_jobs.SCRATCH),
    ("operators", fm_operators.SCRATCH),
    ("spectra", spectral.SCRATCH),
)
STATE = record_dtype(
    ("outputs", output.OUTPUT, OUTPUTS),
    ("scratch", TOOLS, render_pool.MAX_THREADS),
    ("delays", delay.ECHO, PARTS),
    ("effects", insert_effect.EFFECT, PARTS),
    ("effect_scratch", anne.EFFECT_SCRATCH),
    ("last_output", np.float32, TICK),  # the last tick of output, in mono
    ("voices", VOICE, decoder_jobs.MAX_VOICES),
    ("spare_job", decoder_jobs.JOB),
    ("jobs", decoder_jobs.JOBS),
    ("render_pool", render_pool.CREW),
    ("parts", part_params.PART, PARTS),
    ("event_queue", event_queue.EVENT_QUEUE),
    ("returns", retire_ring.RETURNS),
    ("clock", device_clock.DEVICE_CLOCK),
    ("tempo", sources.TEMPO),
    ("record_ring", record_ring.TAP),
    ("input_ring", input_ring.INPUT_RING),
    ("lines", LINE, LINES),
    ("random", rng.RNG),
    # Set before the first block.
    ("rate_hz", np.float64),
    ("tick_s", np.float64),
    ("polyphony", np.int64),
    ("pairs", np.int64),  # of output channels
    ("decode_frames", np.int64),  # from one job of a voice to its next
    ("has_decoder_thread", np.int64),  # whether a decoder thread does the jobs
    ("labour", np.int64),  # the C function that `labour.call` calls
    ("listener", np.int64),  # a C function that is called before each tick, or 0
    ("listener_data", np.int64),
    # The audio thread's own. Others only read them, for display.
    ("frame", np.int64),
    ("block_frames", np.int64),
    ("notes", np.int64),
    ("slots", np.int64),  # voices from this number on are off
    ("sounding", np.int64),
    ("master_cut", np.float64),  # 1 - gain
    ("master_step", np.float64),
    ("load", np.float64),
    ("peak_load", np.float64),
    ("xruns", np.int64),
    ("late", np.int64),
)
state_at, voice_at = record_at(STATE), record_at(VOICE)


def prepare_scratch(state: Record, thread: int) -> None:
    harmonic.prepare(state["scratch"][thread]["bank"])
    stft.prepare(state["scratch"][thread]["spectra"]["stft"], spectral.FRAME_SIZE)


def new_state(rate_hz: int, polyphony: int, pairs: int, seed: int) -> Record:
    state = new_record(STATE)
    state.rate_hz, state.tick_s, state.polyphony = rate_hz, TICK / rate_hz, polyphony
    state.decode_frames = TICK * max(round(_DECODE_EVERY_S / state.tick_s), 2)
    state.pairs, state.tempo.beats_a_frame = pairs, DEFAULT_TEMPO_BPM / 60 / rate_hz
    seeds = np.random.SeedSequence(seed).generate_state(1 + OUTPUTS + PARTS, np.uint64)
    state.random.state = seeds[0]
    for pair in range(pairs):
        output.prepare(state.outputs[pair], rate_hz, seeds[1 + pair])
    for part in range(PARTS):
        noise.prepare(state.effects[part].bus, rate_hz, seeds[-1 - part] + np.uint64(1))
    anne.prepare(state.effect_scratch, rate_hz)
    prepare_scratch(state, 0)
    state.parts["sources"]["seed"] = seeds[-PARTS:] >> np.uint64(2)
    state.parts["last_key"] = state.parts["glide_key"] = part_params.NO_KEY
    return state
