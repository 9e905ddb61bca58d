"""All of the engine's memory, as one record that is allocated before the first block."""

import numpy as np

from ...base.jit import Floats, Record, Records, array, new_record, record_at
from ...base.units import TICK
from ...models.spectral import anne
from ...patches.parameters import OUTPUTS, PARTS
from ...voices import fm, fm_operators, harmonic, noise, spectral
from ...voices.dsp import rng, stft
from .events import device_clock, event_queue
from .kinds import learned, registry
from .kinds import spectral as spectral_voice
from .mixer import delay, insert_effect, output
from .modulation import amp_envelope, latent_controls, note_expression, part_params, pitch, sources
from .threads import decoder_jobs, input_ring, record_ring, render_pool, retire_ring

_DECODE_EVERY_S = 0.021
LINES = 6
DEFAULT_TEMPO_BPM = 120.0


class Voice(Record, cache_aligned=True):
    learned: learned.Learned
    spectral: spectral_voice.Voice
    tick: Floats = array(np.float32, TICK)  # the one that it made last
    echo_tick: Floats = array(np.float32, TICK)  # and what that sends to the delay
    fm: fm.FmVoice
    delays: int  # whether it sends any
    steering: latent_controls.Steering
    kind: registry.Kind
    level: amp_envelope.Level
    pitch: pitch.Pitch
    touch: note_expression.Touch
    values: part_params.ParamValues  # the part's, plus the offsets of this note's routes
    offsets: Floats = array(np.float64, part_params.COUNT)
    modulated: int
    changes: int  # the part's count, when they were copied
    sources: sources.OfNote
    part: int
    output: int
    id: int
    serial: int  # counts notes, so it tells their age too
    key_down: int
    caught: int  # by the sostenuto pedal
    led: int  # by a line, so that no key or pedal ends it
    ensemble: int  # shared by the players of one note
    seat: float  # among them, from -1 at the left to 1
    lag: float  # in `ensemble_lag_ms`
    share: float  # of the note's amplitude
    velocity: float
    goal_gain: float  # the velocity's
    velocity_gain: float
    send: float
    effect_share: float  # of its amplitude, that goes through the part's effect
    echo_gain: float
    left_gain: float
    right_gain: float
    next_frame: int  # each voice ticks on a grid of its own, from its first sample
    asked_frame: int  # when it last asked for envelopes
    taken_frame: int


class Line(Record):
    # The listener's wishes.
    note: int  # 0 for silence; a new number starts a new note
    pitch: float
    gain: float
    # What the core has made of them.
    started: int
    voice: int
    serial: int
    sounding: float  # its pitch with all that the part adds, or 0 once it is released


# The scratch memory of one thread. The first is the audio thread's.
class Tools(Record, cache_aligned=True):
    bank: harmonic.Scratch
    old_tick: Floats = array(np.float32, TICK)
    decoding: decoder_jobs.Scratch
    operators: fm_operators.Scratch
    spectra: spectral.Scratch


class State(Record):
    outputs: Records[output.Output] = array(output.Output, OUTPUTS)
    scratch: Records[Tools] = array(Tools, render_pool.MAX_THREADS)
    delays: Records[delay.Echo] = array(delay.Echo, PARTS)
    effects: Records[insert_effect.Effect] = array(insert_effect.Effect, PARTS)
    effect_scratch: anne.EffectScratch
    last_output: Floats = array(np.float32, TICK)  # the last tick of output, in mono
    voices: Records[Voice] = array(Voice, decoder_jobs.MAX_VOICES)
    spare_job: decoder_jobs.Job
    jobs: decoder_jobs.Jobs
    render_pool: render_pool.Crew
    parts: Records[part_params.Part] = array(part_params.Part, PARTS)
    event_queue: event_queue.EventQueue
    returns: retire_ring.Returns
    clock: device_clock.DeviceClock
    tempo: sources.Tempo
    record_ring: record_ring.Tap
    input_ring: input_ring.InputRing
    lines: Records[Line] = array(Line, LINES)
    random: rng.Rng
    # Set before the first block.
    rate_hz: float
    tick_s: float
    polyphony: int
    pairs: int  # of output channels
    decode_frames: int  # from one job of a voice to its next
    has_decoder_thread: int  # whether a decoder thread does the jobs
    labour: int  # the C function that `labour.call` calls
    listener: int  # a C function that is called before each tick, or 0
    listener_data: int
    # The audio thread's own. Others only read them, for display.
    frame: int
    block_frames: int
    notes: int
    slots: int  # voices from this number on are off
    sounding: int
    master_cut: float  # 1 - gain
    master_step: float
    load: float
    peak_load: float
    xruns: int
    late: int


state_at, voice_at = record_at(State), record_at(Voice)


def prepare_scratch(state: Record, thread: int) -> None:
    harmonic.prepare(state["scratch"][thread]["bank"])
    stft.prepare(state["scratch"][thread]["spectra"]["stft"], spectral.FRAME_SIZE)


def new_state(rate_hz: int, polyphony: int, pairs: int, seed: int) -> Record:
    state = new_record(State)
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
