"""The spectral voice kind, which plays a CANNe model or a saved morph.

The decoder thread computes its spectra. Rendering turns them into frames as those fall due, since
a high note uses frames faster than another thread could be asked for them. `interface.py` gives
each function's thread.
"""

import math

import numpy as np

from ....base.jit import Floats, Ints, Record, array, kernel, record_at
from ....base.units import db_to_gain
from ....models.instrument.latent_trajectory import DecoderInput
from ....models.instrument.model import WALK_STEP_S, WALK_TIMBRE
from ....models.spectral import frame_source
from ....models.spectral.model import CANNE_LATENTS
from ....voices import spectral
from ....voices.dsp import rng, stft
from ....voices.spectral import BINS
from ..modulation import amp_envelope, latent_controls, pitch
from ..modulation.latent_controls import LatentControls
from ..modulation.note import Note
from .interface import RenderedTick

NAMES = ("spectral", "morph")
pack = frame_source.pack

_WALK_TIME_CONSTANT_S = 0.4
_RELEASE_MS = 300.0
_FIRST_SPECTRUM_S = 0.01  # A note starts with the spectrum of this age.


class State(Record, cache_aligned=True):
    """One voice's synthesiser, and its controls as they ramp towards the latest job's results."""

    synth: spectral.SpectralVoice
    target_nepers: Floats = array(np.float32, BINS)
    latent_controls: LatentControls
    walk: Floats = array(np.float64, CANNE_LATENTS)  # a random walk of unit variance
    random: rng.Rng
    gain: float
    target_gain: float
    ramp_ticks: int  # until the targets are reached


class Job(Record, cache_aligned=True):
    """One decoding of one voice."""

    # The audio thread fills these in.
    decoder_input: DecoderInput
    model: int
    morph: float
    audible_bins: int
    # These are the results.
    spectrum: spectral.Spectrum
    gain: float  # It brings the spectrum to an RMS level of 1.


class Scratch(Record, cache_aligned=True):
    """One thread's working memory."""

    synth: spectral.Scratch
    decoding: frame_source.Scratch
    first_job: Job  # A new note uses this, since its voice's job may be with the decoder thread.


_source_at, _job_at = record_at(frame_source.FrameSource), record_at(Job)


def prepare(scratch: Scratch) -> None:
    """Fill in the transform's tables."""
    stft.prepare(scratch.synth.stft, spectral.FRAME_SIZE)


@kernel
def start(state: State, note: Note, model: int, random: rng.Rng, scratch: Scratch) -> None:
    """Begin a note. Its first spectrum is decoded here and now, so that it never waits."""
    job = scratch.first_job
    amp_envelope.set_plain_shape(note.envelope, _RELEASE_MS)
    latent_controls.start(state.latent_controls, random)
    state.random.state = rng.next_bits(random)
    state.synth.phases.random.state = rng.next_bits(random)
    for axis in range(CANNE_LATENTS):
        state.walk[axis] = rng.normal(state.random)
    request(state, note, model, 0.0, _FIRST_SPECTRUM_S, job)
    _decode_one(job, scratch)
    apply_result(state, note, job, 0)
    state.gain, state.synth.noise_gain = state.target_gain, db_to_gain(note.values.noise_db)
    for k in range(BINS):
        state.synth.spectrum.nepers[k] = state.target_nepers[k]
    f0_hz = min(pitch.to_hz(note.pitch.sounding), 0.5 * note.rate_hz)
    spectral.start(state.synth, f0_hz, note.rate_hz, scratch.synth)


@kernel
def render(state: State, note: Note, model: int, scratch: Scratch, out: RenderedTick) -> bool:
    """Render one tick. If the decoder is late, the last spectrum holds."""
    nepers = state.synth.spectrum.nepers
    if state.ramp_ticks:
        fraction = np.float32(1 / state.ramp_ticks)
        for k in range(BINS):
            nepers[k] += (state.target_nepers[k] - nepers[k]) * fraction
        state.gain += (state.target_gain - state.gain) * float(fraction)
        state.ramp_ticks -= 1
    state.synth.noise_gain = db_to_gain(note.values.noise_db)
    f0_hz, level = pitch.to_hz(note.pitch.sounding), note.gain * state.gain
    spectral.render(state.synth, f0_hz, level, note.rate_hz, scratch.synth, out.tone)
    return True


@kernel
def request(
    state: State, note: Note, model: int, elapsed_s: float, ahead_s: float, job: Job
) -> None:
    """Advance the walk, and fill in a job for the spectrum that is due `ahead_s` from now."""
    given = job.decoder_input
    job.model, job.morph = model, note.values.morph
    latent_controls.write_input(state.latent_controls, note, elapsed_s, ahead_s, given)
    job.audible_bins = spectral.audible_bins(pitch.to_hz(given.pitch), note.rate_hz)
    decay = math.exp(-given.walk_steps * WALK_STEP_S / _WALK_TIME_CONSTANT_S)
    walk, walk_sizes = state.walk, _source_at(model).walk
    for axis in range(CANNE_LATENTS):
        walk[axis] = decay * walk[axis] + math.sqrt(1 - decay**2) * rng.normal(state.random)
        given.position[axis] += given.walk_gains[WALK_TIMBRE] * walk_sizes[axis] * walk[axis]


@kernel
def decode(job_addresses: Ints, scratch: Scratch) -> None:
    """Do the jobs at these addresses."""
    for address in job_addresses:
        _decode_one(_job_at(address), scratch)


@kernel
def apply_result(state: State, note: Note, job: Job, ticks: int) -> None:
    """Ramp to a finished job's spectrum in so many ticks."""
    state.ramp_ticks, state.target_gain = ticks, job.gain
    for k in range(BINS):
        state.target_nepers[k] = job.spectrum.nepers[k]
        state.synth.spectrum.is_tonal[k] = job.spectrum.is_tonal[k]


@kernel
def _decode_one(job: Job, scratch: Scratch) -> None:
    """Compute one job's spectrum."""
    source = _source_at(job.model)
    job.gain = frame_source.compute_spectrum(
        source, job.decoder_input, job.morph, job.audible_bins, scratch.decoding, job.spectrum
    )
