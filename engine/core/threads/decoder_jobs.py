"""Jobs for the decoder thread, which takes each voice's walk a step and decodes its envelopes.

Every voice has one job, and a ring carries the voices' numbers past three cursors: the audio
thread writes, the decoder thread decodes, and the audio thread collects. A job belongs to the
decoder thread only between the first two, and holds all that the thread needs.
"""

import numpy as np

from ....base.jit import Floats, Ints, Record, Records, address_of, array, kernel, record_at
from ....models.instrument import decoder, latent_trajectory, walk
from ....models.spectral import frame_source
from ....voices import spectral
from .cursor import Cursor
from .intrinsics import acquire, release
from .voice_tasks import is_share

MAX_VOICES = 1024


# A note's walks through its model and the one that it morphs to, and whose rules they follow.
class Walks(Record):
    walkers: Records[walk.WalkState] = array(walk.WalkState, 2)
    decoders: Ints = array(np.int64, 2)


class Job(Record, cache_aligned=True):
    envelopes: Floats = array(np.float32, decoder.ENVELOPE_PAIR_POINTS)
    nuances: Records[latent_trajectory.Deviations] = array(
        latent_trajectory.Deviations, 2
    )  # the first is the result
    moment: latent_trajectory.DecoderInput
    walks: Walks  # these stay here from one job of a note to its next
    decoders: Ints = array(np.int64, 2)  # the second is 0 with no morph
    morph: float
    noise_morph: float
    tone_only: int  # or else both envelopes are wanted
    # A spectral voice's.
    source: int  # or 0
    spectrum: spectral.Spectrum
    heard_bins: int
    gain: float
    serial: int  # of the note that asked
    pending: int  # the audio thread's own


class Jobs(Record):
    written: Cursor
    decoded: Cursor
    collected: Cursor
    ring: Ints = array(np.int64, MAX_VOICES)
    of_voice: Records[Job] = array(Job, MAX_VOICES)


class Scratch(Record, cache_aligned=True):
    batch: decoder.DecoderBatch
    source: frame_source.Scratch
    places: Ints = array(np.int64, decoder.BATCH_ROWS)  # of the batch's jobs


decoder_at = record_at(decoder.Decoder)
source_at = record_at(frame_source.FrameSource)
_job_at = record_at(Job)


@kernel
def _place(job: Record, side: int, batch: Record, row: int) -> None:
    own, walker = decoder_at(job.decoders[side]).trajectory, job.walks.walkers[side]
    if job.walks.decoders[side] != job.decoders[side]:
        job.walks.decoders[side] = job.decoders[side]
        walk.start(own.walk_process, walker)
    walk.advance(own.walk_process, walker, job.moment.walk_steps)
    latents, conditions = batch.latents[row], batch.conditions[row]
    latent_trajectory.compute_latents(
        own, job.moment, walker.current, latents, conditions, job.nuances[side]
    )


@kernel
def _finish(job: Record, batch: Record, row: int) -> None:
    nuance, other = job.nuances[0], job.nuances[1]
    if job.decoders[1]:
        decoder.morph(
            batch.log_envelopes[0, row], batch.log_envelopes[1, row], job.morph, job.noise_morph
        )
        nuance.cents += (other.cents - nuance.cents) * job.morph
        nuance.flutter_cents += (other.flutter_cents - nuance.flutter_cents) * job.morph
        nuance.level_db += (other.level_db - nuance.level_db) * job.morph
        nuance.tilt_db += (other.tilt_db - nuance.tilt_db) * job.morph
    decoder.to_amplitudes(
        batch.log_envelopes[0, row],
        job.moment.pitch,
        nuance.tilt_db,
        not job.tone_only,
        job.envelopes,
    )


@kernel
def _decode(scratch: Record, rows: int) -> None:
    places, batch, noisy = scratch.places, scratch.batch, 0
    for row in range(rows):
        if not _job_at(places[row]).tone_only:
            places[row], places[noisy] = places[noisy], places[row]
            noisy += 1
    leader = _job_at(places[0])
    for side in range(2 if leader.decoders[1] else 1):
        for row in range(rows):
            _place(_job_at(scratch.places[row]), side, batch, row)
        decoder.decode(
            decoder_at(leader.decoders[side]), batch, rows, noisy, batch.log_envelopes[side]
        )
    for row in range(rows):
        _finish(_job_at(scratch.places[row]), batch, row)


@kernel
def decode_now(job: Record, scratch: Record) -> None:
    """Do one job on the calling thread, so that a note need not wait to start."""
    scratch.places[0] = address_of(job)
    _decode(scratch, 1)


@kernel
def make_spectrum(job: Record, scratch: Record) -> None:
    own = source_at(job.source)
    job.gain = frame_source.compute_spectrum(
        own, job.moment, job.morph, job.heard_bins, scratch.source, job.spectrum
    )


@kernel
def post(jobs: Record, voice: int) -> None:
    jobs.of_voice[voice].pending = True
    jobs.ring[jobs.written.count % MAX_VOICES] = voice
    release(jobs.written, jobs.written.count + 1)


@kernel
def _alike(job: Record, other: Record) -> bool:
    return job.decoders[0] == other.decoders[0] and job.decoders[1] == other.decoders[1]


@kernel
def work(jobs: Record, end: int, share: int, shares: int, scratch: Record) -> None:
    """Do one share of the jobs up to `end`, in batches that have their models in common."""
    rows = 0
    for count in range(jobs.decoded.count, end):
        voice = jobs.ring[count % MAX_VOICES]
        if not is_share(voice, share, shares):
            continue
        job = jobs.of_voice[voice]
        if job.source:
            make_spectrum(job, scratch)
            continue
        if rows == decoder.BATCH_ROWS or (rows and not _alike(job, _job_at(scratch.places[0]))):
            _decode(scratch, rows)
            rows = 0
        scratch.places[rows] = address_of(job)
        rows += 1
    if rows:
        _decode(scratch, rows)


@kernel
def finished(jobs: Record) -> int:
    """How many jobs wait to be collected."""
    return acquire(jobs.decoded) - jobs.collected.count


@kernel
def collect(jobs: Record) -> int:
    """The voice of the next finished job."""
    voice = jobs.ring[jobs.collected.count % MAX_VOICES]
    jobs.collected.count += 1
    jobs.of_voice[voice].pending = False
    return voice
