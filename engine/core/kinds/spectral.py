"""The spectral voice kind, which plays CANNe and saved morphs.

`ask` and `take` pass its decoding to the decoder thread. Its frames are made in the callback, as
they fall due, since high notes use them up faster than a thread could be asked for them.
"""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....models.instrument.model import WALK_STEP_S, WALK_TIMBRE
from ....models.spectral.model import CANNE_LATENTS
from ....voices import spectral
from ....voices.dsp import rng
from ....voices.spectral import BINS
from ..modulation import amp_envelope, latent_controls, part_params, pitch
from ..threads import decoder_jobs

_WALK_S, _RELEASE_MS = 0.4, 300.0


class Voice(Record, cache_aligned=True):
    sound: spectral.SpectralVoice
    goals: Floats = array(np.float32, BINS)
    walk: Floats = array(np.float64, CANNE_LATENTS)  # of unit variance
    random: rng.Rng
    rate_hz: float
    gain: float
    goal_gain: float
    ticks_to_goals: int


@kernel
def ask(voice: Record, job: Record, part: Record, elapsed_s: float, ahead_s: float) -> None:
    own, moment = voice.spectral, job.moment
    job.source, job.morph = part.loaded[part_params.SPECTRA], voice.values.morph
    latent_controls.aim(voice, moment, part, elapsed_s, ahead_s)
    job.heard_bins = spectral.audible_bins(pitch.hertz(moment.pitch), own.rate_hz)
    kept, sizes = (
        math.exp(-moment.walk_steps * WALK_STEP_S / _WALK_S),
        decoder_jobs.source_at(job.source).walk,
    )
    for axis in range(CANNE_LATENTS):
        own.walk[axis] = kept * own.walk[axis] + math.sqrt(1 - kept**2) * rng.normal(own.random)
        moment.position[axis] += moment.walk_gains[WALK_TIMBRE] * sizes[axis] * own.walk[axis]


@kernel
def take(voice: Record, job: Record, ticks: int) -> None:
    own = voice.spectral
    own.ticks_to_goals, own.goal_gain = ticks, job.gain
    for k in range(BINS):
        own.goals[k], own.sound.spectrum.tonal[k] = job.spectrum.nepers[k], job.spectrum.tonal[k]


@kernel
def start(state: Record, voice: Record, tools: Record) -> None:
    own, job = voice.spectral, state.spare_job
    amp_envelope.set_plain(voice.level, _RELEASE_MS)
    latent_controls.start(voice.steering, state.random)
    own.random.state, own.rate_hz = rng.next_bits(state.random), state.rate_hz
    own.sound.phases.random.state = rng.next_bits(state.random)
    for axis in range(CANNE_LATENTS):
        own.walk[axis] = rng.normal(own.random)
    ask(voice, job, state.parts[voice.part], 0.0, 0.01)
    decoder_jobs.make_spectrum(job, tools.decoding)
    take(voice, job, 0)
    own.gain, own.sound.noise_gain = own.goal_gain, part_params.amplitude(voice.values.noise_db)
    for k in range(BINS):
        own.sound.spectrum.nepers[k] = own.goals[k]
    f0_hz = min(pitch.hertz(voice.pitch.sounding), 0.5 * state.rate_hz)
    spectral.start(own.sound, f0_hz, state.rate_hz, tools.spectra)


@kernel
def render(voice: Record, loudness: float, rate_hz: float, scratch: Record, out: Floats) -> None:
    own, nepers = voice.spectral, voice.spectral.sound.spectrum.nepers
    if own.ticks_to_goals:
        share = np.float32(1 / own.ticks_to_goals)
        for k in range(BINS):
            nepers[k] += (own.goals[k] - nepers[k]) * share
        own.gain += (own.goal_gain - own.gain) * share
        own.ticks_to_goals -= 1
    own.sound.noise_gain = part_params.amplitude(voice.values.noise_db)
    f0_hz = pitch.hertz(voice.pitch.sounding)
    spectral.render(own.sound, f0_hz, loudness * own.gain, rate_hz, scratch, out)
