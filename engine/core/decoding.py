"""Jobs for the decoder thread, which takes each voice's walk a step and decodes its envelopes.

Every voice has one job, and a ring carries the voices' numbers past three cursors: the audio
thread writes, the decoder thread decodes, and the audio thread collects. A job belongs to the
decoder thread only between the first two, and holds all that the thread needs.
"""

import math

import numpy as np

from ...models import decoder
from ...models.model import AXES
from ...voices import chance
from ...voices.jit import Record, kernel, record_dtype
from .ring import CURSOR
from .system import acquire, record_at, release

MAX_VOICES = 1024

WALK = record_dtype(("offsets", np.float32, AXES), ("random", chance.RANDOM))
JOB = record_dtype(
    ("envelopes", np.float32, decoder.ENVELOPES),
    ("position", np.float32, AXES),  # the performer's
    ("walk", WALK),
    ("distance", np.float64),
    ("memory", np.float64),  # how much of the walk's last place remains, from 0 to 1
    ("pitch", np.float64),
    ("level_db", np.float64),
    ("decoder", np.int64),
    ("serial", np.int64),  # of the note that asked
    ("pending", np.int64),  # the audio thread's own
)
JOBS = record_dtype(
    ("written", CURSOR),
    ("decoded", CURSOR),
    ("collected", CURSOR),
    ("batch", decoder.BATCH),  # the decoder thread's own
    ("ring", np.int64, MAX_VOICES),
    ("of_voice", JOB, MAX_VOICES),
)
_decoder_at = record_at(decoder.DECODER)


@kernel
def _place(job: Record, batch: Record, row: int) -> None:
    """An Ornstein-Uhlenbeck step, which keeps a unit variance at any speed."""
    walk, push = job.walk, math.sqrt(1 - job.memory**2)
    for axis in range(AXES):
        walk.offsets[axis] = job.memory * walk.offsets[axis] + push * chance.normal(walk.random)
        batch.positions[row, axis] = job.position[axis] + job.distance * walk.offsets[axis]
    batch.pitches[row], batch.levels_db[row] = job.pitch, job.level_db


@kernel
def _keep(job: Record, batch: Record, row: int) -> None:
    for point in range(decoder.ENVELOPES):
        job.envelopes[point] = batch.envelopes[row, point]


@kernel
def decode_now(job: Record, batch: Record) -> None:
    """Do one job on the calling thread, so that a note need not wait to start."""
    _place(job, batch, 0)
    decoder.decode(_decoder_at(job.decoder), batch)
    _keep(job, batch, 0)


@kernel
def post(jobs: Record, voice: int) -> None:
    jobs.of_voice[voice].pending = True
    jobs.ring[jobs.written.count % MAX_VOICES] = voice
    release(jobs.written, jobs.written.count + 1)


@kernel
def _job(jobs: Record, count: int) -> Record:
    return jobs.of_voice[jobs.ring[count % MAX_VOICES]]


@kernel
def work(jobs: Record) -> None:
    """Decoder thread: do all that waits, in batches of jobs that share a model."""
    first, end = jobs.decoded.count, acquire(jobs.written)
    while first < end:
        address, rows = _job(jobs, first).decoder, 0
        while rows < min(decoder.ROWS, end - first) and _job(jobs, first + rows).decoder == address:
            _place(_job(jobs, first + rows), jobs.batch, rows)
            rows += 1
        decoder.decode(_decoder_at(address), jobs.batch)
        for row in range(rows):
            _keep(_job(jobs, first + row), jobs.batch, row)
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
