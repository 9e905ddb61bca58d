"""The list of voice kinds, and the only code that branches on the kind.

Each kernel here passes its call to one kind, on the thread that `interface.py` names. A new kind
needs an index, a field in `States` and in `Scratch`, and a branch in `start` and in `render`. It
needs a line in the rest only if it has that function.
"""

import numpy as np

from ....base.jit import Ints, Record, Records, address_of, array, kernel
from ....voices.dsp.rng import Rng
from ....voices.noise import NoiseSums
from ..modulation.note import Note
from ..threads.decoder_jobs import MAX_VOICES
from . import decaying, fm, learned, model_set, spectral
from .interface import RenderedTick

KINDS = (learned, fm, spectral, decaying)
LEARNED, FM, SPECTRAL, DECAYING = range(len(KINDS))


class States(Record, cache_aligned=True):
    """One voice's state for every kind, since two kinds sound at once in a cross-fade."""

    learned: learned.State
    fm: fm.State
    spectral: spectral.State
    decaying: decaying.State


class Scratch(Record, cache_aligned=True):
    """One thread's working memory for every kind."""

    learned: learned.Scratch
    fm: fm.Scratch
    spectral: spectral.Scratch
    decaying: decaying.Scratch
    fading_tick: RenderedTick  # for `crossfade.render`
    job_indexes: Ints = array(np.int64, MAX_VOICES)  # The caller of `decode` fills these in.
    job_addresses: Ints = array(np.int64, MAX_VOICES)  # for `decode`


class Job(Record, cache_aligned=True):
    """One voice's decoding job."""

    kind: int
    serial: int  # of the note that asked for it
    is_pending: bool  # whether it is posted and not yet collected; for the audio thread alone
    learned: learned.Job
    spectral: spectral.Job
    decaying: decaying.Job


def index_of(voice: str) -> int:
    """Return the index of the kind that plays a patch's `voice`."""
    return next(index for index, kind in enumerate(KINDS) if voice in kind.NAMES)


def prepare(scratch: Scratch) -> None:
    """Fill in a thread's tables, before it first renders."""
    learned.prepare(scratch.learned)
    spectral.prepare(scratch.spectral)
    decaying.prepare(scratch.decaying)


@kernel
def kind_for(kind: int, model: int, articulation: float) -> int:
    """Return the kind that plays one articulation of a part's kind and model."""
    is_decaying = kind == LEARNED and model_set.decaying_decoder_of(model, articulation) != 0
    return DECAYING if is_decaying else kind


@kernel
def decays(kind: int) -> bool:
    """Return whether a kind plays plucked or struck notes."""
    return kind == DECAYING


@kernel
def start(kind: int, states: States, note: Note, model: int, random: Rng, scratch: Scratch) -> None:
    """Have a kind begin a note."""
    if kind == LEARNED:
        learned.start(states.learned, note, model, random, scratch.learned)
    elif kind == FM:
        fm.start(states.fm, note, model, random, scratch.fm)
    elif kind == SPECTRAL:
        spectral.start(states.spectral, note, model, random, scratch.spectral)
    elif kind == DECAYING:
        decaying.start(states.decaying, note, model, random, scratch.decaying)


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
    if kind == DECAYING:
        return decaying.render(states.decaying, note, model, scratch.decaying, out)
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
    return model_set.model_set_at(model).count if kind in (LEARNED, DECAYING) else 1


@kernel
def articulation_code(kind: int, model: int, index: int) -> float:
    """Return the code of an articulation of a kind's model."""
    return model_set.model_set_at(model).codes[index] if kind in (LEARNED, DECAYING) else 0.0


@kernel
def has_noise(kind: int) -> bool:
    """Return whether a kind has `add_noise`. Any thread."""
    return kind in (LEARNED, DECAYING)


@kernel
def add_noise(kind: int, states: States, sums: NoiseSums, left: float, right: float) -> bool:
    """Have a kind add its noise to the sums, at two channel gains. Return False if it is faulty."""
    if kind == LEARNED:
        return learned.add_noise(states.learned, sums, left, right)
    if kind == DECAYING:
        return decaying.add_noise(states.decaying, sums, left, right)
    return True


@kernel
def has_jobs(kind: int) -> bool:
    """Return whether a kind has `request`, `decode` and `apply_result`. Any thread."""
    return kind in (LEARNED, SPECTRAL, DECAYING)


@kernel
def has_batches(kind: int) -> bool:
    """Return whether a kind's jobs cost less when several are done together."""
    return kind == LEARNED


@kernel
def needs_job(kind: int, states: States, note: Note, model: int) -> bool:
    """Return whether a voice whose job is due has anything new to decode."""
    if kind == LEARNED:
        return learned.needs_job(states.learned, note, model)
    return kind != DECAYING or decaying.needs_job(states.decaying, note, model)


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
    elif kind == DECAYING:
        decaying.request(states.decaying, note, model, elapsed_s, ahead_s, job.decaying)


@kernel
def decode(jobs: Records[Job], count: int, scratch: Scratch) -> None:
    """Do the jobs at the first `count` of `scratch.job_indexes`, one kind at a time."""
    addresses = scratch.job_addresses
    learned.decode(addresses[: _list_jobs(LEARNED, jobs, count, scratch)], scratch.learned)
    spectral.decode(addresses[: _list_jobs(SPECTRAL, jobs, count, scratch)], scratch.spectral)
    decaying.decode(addresses[: _list_jobs(DECAYING, jobs, count, scratch)], scratch.decaying)


@kernel
def _list_jobs(kind: int, jobs: Records[Job], count: int, scratch: Scratch) -> int:
    """Write the addresses of one kind's jobs to `scratch.job_addresses`. Return their number."""
    listed = 0
    for position in range(count):
        job = jobs[scratch.job_indexes[position]]
        if job.kind == kind:
            scratch.job_addresses[listed] = _address_of_job(job)
            listed += 1
    return listed


@kernel
def _address_of_job(job: Job) -> int:
    """Return the address of the field of a job that its kind uses."""
    if job.kind == DECAYING:
        return address_of(job.decaying)
    return address_of(job.learned) if job.kind == LEARNED else address_of(job.spectral)


@kernel
def apply_result(states: States, note: Note, job: Job, ticks: int) -> None:
    """Have the kind that asked for a job ramp to its result."""
    if job.kind == LEARNED:
        learned.apply_result(states.learned, note, job.learned, ticks)
    elif job.kind == SPECTRAL:
        spectral.apply_result(states.spectral, note, job.spectral, ticks)
    elif job.kind == DECAYING:
        decaying.apply_result(states.decaying, note, job.decaying, ticks)
