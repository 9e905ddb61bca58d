"""The list of voice kinds, and the only code that branches on the kind.

Each kernel here passes its call to one kind, on the thread that `interface.py` names. A new kind
needs an index, a field in `States` and in `Scratch`, and a branch in `start` and in `render`. It
needs a line in the rest only if it has that function.
"""

import numpy as np

from ....base.jit import Ints, Record, Records, address_of, array, kernel
from ....voices.dsp.rng import Rng
from ....voices.noise import NoiseBus
from ..modulation.note import Note
from ..threads import decoder_jobs, voice_tasks
from ..threads.decoder_jobs import MAX_VOICES, JobRing
from . import fm, learned, spectral
from .interface import RenderedTick

KINDS = (learned, fm, spectral)
LEARNED, FM, SPECTRAL = range(len(KINDS))


class States(Record, cache_aligned=True):
    """One voice's state for every kind, since two kinds sound at once in a cross-fade."""

    learned: learned.State
    fm: fm.State
    spectral: spectral.State


class Scratch(Record, cache_aligned=True):
    """One thread's working memory for every kind."""

    learned: learned.Scratch
    fm: fm.Scratch
    spectral: spectral.Scratch
    fading_tick: RenderedTick  # for `crossfade.render`
    job_addresses: Ints = array(np.int64, MAX_VOICES)  # for `decode`


class Job(Record, cache_aligned=True):
    """One voice's decoding job."""

    kind: int
    serial: int  # of the note that asked for it
    is_pending: bool  # whether it is posted and not yet collected; for the audio thread alone
    learned: learned.Job
    spectral: spectral.Job


def index_of(voice: str) -> int:
    """Return the index of the kind that plays a patch's `voice`."""
    return next(index for index, kind in enumerate(KINDS) if voice in kind.NAMES)


def prepare(scratch: Scratch) -> None:
    """Fill in a thread's tables, before it first renders."""
    learned.prepare(scratch.learned)
    spectral.prepare(scratch.spectral)


@kernel
def start(kind: int, states: States, note: Note, model: int, random: Rng, scratch: Scratch) -> None:
    """Have a kind begin a note."""
    if kind == LEARNED:
        learned.start(states.learned, note, model, random, scratch.learned)
    elif kind == FM:
        fm.start(states.fm, note, model, random, scratch.fm)
    elif kind == SPECTRAL:
        spectral.start(states.spectral, note, model, random, scratch.spectral)


@kernel
def render(
    kind: int, states: States, note: Note, model: int, scratch: Scratch, out: RenderedTick
) -> bool:
    """Have a kind render one tick. Return False once the note has decayed to silence."""
    if kind == LEARNED:
        return learned.render(states.learned, note, model, scratch.learned, out)
    if kind == FM:
        return fm.render(states.fm, note, model, scratch.fm, out)
    if kind == SPECTRAL:
        return spectral.render(states.spectral, note, model, scratch.spectral, out)
    return False


@kernel
def join(kind: int, states: States, note: Note, model: int) -> float:
    """Have a kind take a held note to another key. Return its glide time, or 0 if it has none."""
    if kind == LEARNED:
        return learned.join(states.learned, note, model)
    return 0.0


@kernel
def articulation_count(kind: int, model: int) -> int:
    """Return how many articulations a kind's model has."""
    return learned.articulation_count(model) if kind == LEARNED else 1


@kernel
def articulation_code(kind: int, model: int, index: int) -> float:
    """Return the code of an articulation of a kind's model."""
    return learned.articulation_code(model, index) if kind == LEARNED else 0.0


@kernel
def has_noise(kind: int) -> bool:
    """Return whether a kind has `add_noise`. Any thread."""
    return kind == LEARNED


@kernel
def add_noise(kind: int, states: States, bus: NoiseBus, left: float, right: float) -> bool:
    """Have a kind add its noise to a bus, at two channel gains. Return False if it is faulty."""
    if kind == LEARNED:
        return learned.add_noise(states.learned, bus, left, right)
    return True


@kernel
def has_jobs(kind: int) -> bool:
    """Return whether a kind has `request`, `decode` and `apply_result`. Any thread."""
    return kind in (LEARNED, SPECTRAL)


@kernel
def request(
    kind: int, states: States, note: Note, model: int, elapsed_s: float, ahead_s: float, job: Job
) -> None:
    """Have a kind fill in the voice's job."""
    job.kind, job.serial = kind, note.serial
    if kind == LEARNED:
        learned.request(states.learned, note, model, elapsed_s, ahead_s, job.learned)
    elif kind == SPECTRAL:
        spectral.request(states.spectral, note, model, elapsed_s, ahead_s, job.spectral)


@kernel
def decode(
    jobs: Records[Job], ring: JobRing, end: int, shard: int, shards: int, scratch: Scratch
) -> None:
    """Do one shard of the ring's undecoded jobs before `end`. Each kind gets its jobs together."""
    addresses = scratch.job_addresses
    count = _list_jobs(LEARNED, jobs, ring, end, shard, shards, addresses)
    learned.decode(addresses[:count], scratch.learned)
    count = _list_jobs(SPECTRAL, jobs, ring, end, shard, shards, addresses)
    spectral.decode(addresses[:count], scratch.spectral)


@kernel
def _list_jobs(
    kind: int, jobs: Records[Job], ring: JobRing, end: int, shard: int, shards: int, out: Ints
) -> int:
    """Write the addresses of one kind's undecoded jobs in a shard, and return their number."""
    count = 0
    for position in range(ring.decoded.count, end):
        index = decoder_jobs.voice_index_at(ring, position)
        if voice_tasks.is_in_shard(index, shard, shards) and jobs[index].kind == kind:
            out[count] = _address_of_job(jobs[index])
            count += 1
    return count


@kernel
def _address_of_job(job: Job) -> int:
    """Return the address of the field of a job that its kind uses."""
    return address_of(job.learned) if job.kind == LEARNED else address_of(job.spectral)


@kernel
def apply_result(states: States, note: Note, job: Job, ticks: int) -> None:
    """Have the kind that asked for a job ramp to its result."""
    if job.kind == LEARNED:
        learned.apply_result(states.learned, note, job.learned, ticks)
    elif job.kind == SPECTRAL:
        spectral.apply_result(states.spectral, note, job.spectral, ticks)
