"""Jobs for the decoder thread, which takes each voice's walk a step and decodes its envelopes.

Every voice has one job, and a ring carries the voices' numbers past three cursors: the audio
thread writes, the decoder thread decodes, and the audio thread collects. A job belongs to the
decoder thread only between the first two, and holds all that the thread needs.
"""

import numpy as np

from ...models import decoder, life, walk
from ...models.spectral import source
from ...voices import spectral
from ...voices.jit import Record, kernel, record_dtype
from .ring import CURSOR
from .system import acquire, record_at, release

MAX_VOICES = 1024

# A note's walks through its model and the one that it morphs to, and whose rules they follow.
WALKS = record_dtype(("walkers", walk.WALKER, 2), ("decoders", np.int64, 2))
JOB = record_dtype(
    ("envelopes", np.float32, decoder.ENVELOPES),
    ("nuances", life.NUANCE, 2),  # the first is the result
    ("moment", life.MOMENT),
    ("walks", WALKS),
    ("decoders", np.int64, 2),  # the second is 0 with no morph
    ("morph", np.float64),
    ("noise_morph", np.float64),
    # A spectral voice's.
    ("source", np.int64),  # or 0
    ("spectrum", spectral.SPECTRUM),
    ("heard_bins", np.int64),
    ("gain", np.float64),
    ("serial", np.int64),  # of the note that asked
    ("pending", np.int64),  # the audio thread's own
)
JOBS = record_dtype(
    ("written", CURSOR),
    ("decoded", CURSOR),
    ("collected", CURSOR),
    ("batch", decoder.BATCH),  # the decoder thread's own
    ("scratch", source.SCRATCH),  # likewise
    ("ring", np.int64, MAX_VOICES),
    ("of_voice", JOB, MAX_VOICES),
)
decoder_at = record_at(decoder.DECODER)
source_at = record_at(source.SOURCE)


@kernel
def _place(job: Record, side: int, batch: Record, row: int) -> None:
    own, walker = decoder_at(job.decoders[side]).life, job.walks.walkers[side]
    if job.walks.decoders[side] != job.decoders[side]:
        job.walks.decoders[side] = job.decoders[side]
        walk.start(own.rule, walker)
    walk.advance(own.rule, walker, job.moment.steps)
    latents, conditions = batch.latents[row], batch.conditions[row]
    life.place(own, job.moment, walker.place, latents, conditions, job.nuances[side])


@kernel
def _finish(job: Record, batch: Record, row: int) -> None:
    nuance, other = job.nuances[0], job.nuances[1]
    if job.decoders[1]:
        decoder.morph(batch.nepers[0, row], batch.nepers[1, row], job.morph, job.noise_morph)
        nuance.cents += (other.cents - nuance.cents) * job.morph
        nuance.flutter_cents += (other.flutter_cents - nuance.flutter_cents) * job.morph
        nuance.level_db += (other.level_db - nuance.level_db) * job.morph
        nuance.tilt_db += (other.tilt_db - nuance.tilt_db) * job.morph
    decoder.finish(batch.nepers[0, row], job.moment.pitch, nuance.tilt_db, job.envelopes)


@kernel
def decode_now(job: Record, batch: Record) -> None:
    """Do one job on the calling thread, so that a note need not wait to start."""
    row = 0
    for side in range(2 if job.decoders[1] else 1):
        _place(job, side, batch, row)
        decoder.decode(decoder_at(job.decoders[side]), batch, batch.nepers[side])
    _finish(job, batch, row)


@kernel
def make_spectrum(job: Record, scratch: Record) -> None:
    own = source_at(job.source)
    job.gain = source.make(own, job.moment, job.morph, job.heard_bins, scratch, job.spectrum)


@kernel
def post(jobs: Record, voice: int) -> None:
    jobs.of_voice[voice].pending = True
    jobs.ring[jobs.written.count % MAX_VOICES] = voice
    release(jobs.written, jobs.written.count + 1)


@kernel
def _job(jobs: Record, count: int) -> Record:
    return jobs.of_voice[jobs.ring[count % MAX_VOICES]]


@kernel
def _alike(job: Record, other: Record) -> bool:
    same = job.decoders[0] == other.decoders[0] and job.decoders[1] == other.decoders[1]
    return same and not other.source


@kernel
def work(jobs: Record) -> None:
    """Decoder thread: do all that waits, in batches of jobs that share their models."""
    first, end, batch = jobs.decoded.count, acquire(jobs.written), jobs.batch
    while first < end:
        leader, rows = _job(jobs, first), 1
        if leader.source:
            make_spectrum(leader, jobs.scratch)
            first += 1
            release(jobs.decoded, first)
            continue
        while rows < min(decoder.ROWS, end - first) and _alike(leader, _job(jobs, first + rows)):
            rows += 1
        for side in range(2 if leader.decoders[1] else 1):
            for row in range(rows):
                _place(_job(jobs, first + row), side, batch, row)
            decoder.decode(decoder_at(leader.decoders[side]), batch, batch.nepers[side])
        for row in range(rows):
            _finish(_job(jobs, first + row), batch, row)
        first += rows
        release(jobs.decoded, first)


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
