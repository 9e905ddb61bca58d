"""The learned kind's decoding job: advance a note's walk, and decode its two envelopes.

It runs on the decoder thread, or on any render thread offline. A note's first job runs on the
audio thread.
"""

import numpy as np

from ....base.jit import Floats, Ints, Record, Records, address_of, array, kernel, record_at
from ....models.instrument import decoder, latent_trajectory, walk
from ....models.instrument.decoder import BATCH_ROWS, DecoderBatch
from ....models.instrument.latent_trajectory import DecoderInput, Deviations, TrajectoryTables
from .model_set import model_set_at


class Walks(Record):
    """A note's random walks: through its model at index 0, and through its morph model at 1."""

    states: Records[walk.WalkState] = array(walk.WalkState, 2)
    models: Ints = array(np.int64, 2)  # A walk starts again when its model is no longer this one.


class Job(Record, cache_aligned=True):
    """One decoding of one voice."""

    # The audio thread fills these in.
    decoder_input: DecoderInput
    models: Ints = array(np.int64, 2)  # addresses; the second is 0 if the note does not morph
    morph: float  # the weight of the second model in the harmonic envelope
    noise_morph: float  # and in the noise envelope
    skips_noise: bool
    # The walks stay here from one job of a note to its next.
    walks: Walks
    # These are the results. The deviations at index 0 are those of both models, mixed.
    envelopes: Floats = array(np.float32, decoder.ENVELOPE_PAIR_POINTS)
    deviations: Records[Deviations] = array(Deviations, 2)


class Scratch(Record, cache_aligned=True):
    """The jobs that are decoded together, and the network's working memory."""

    batch: DecoderBatch
    job_addresses: Ints = array(np.int64, BATCH_ROWS)


_decoder_at, _job_at = record_at(decoder.Decoder), record_at(Job)


@kernel
def decoder_at(model: int) -> decoder.Decoder:
    """Return the decoder of the sustained articulations of the model at an address."""
    return _decoder_at(model_set_at(model).sustained)


@kernel
def articulation_of(job: Job, index: int) -> int:
    """Return the articulation that `job.models[index]` plays. A morph model plays its first."""
    return 0 if index else job.decoder_input.articulation


@kernel
def tables_of(job: Job, index: int) -> TrajectoryTables:
    """Return the tables of the articulation that `job.models[index]` plays."""
    return decoder_at(job.models[index]).articulations[articulation_of(job, index)].trajectory


@kernel
def decode_one(job: Job, scratch: Scratch) -> None:
    """Do one job."""
    scratch.job_addresses[0] = address_of(job)
    _decode_batch(scratch, 1)


@kernel
def decode_all(job_addresses: Ints, scratch: Scratch) -> None:
    """Do the jobs at these addresses, in batches that have the same models. This reorders them."""
    done = 0
    while done < len(job_addresses):
        rows, first_address = 0, job_addresses[done]
        for index in range(done, len(job_addresses)):
            address = job_addresses[index]
            if rows < BATCH_ROWS and _same_models(address, first_address):
                job_addresses[index] = job_addresses[done + rows]
                scratch.job_addresses[rows] = address
                rows += 1
        _decode_batch(scratch, rows)
        done += rows


@kernel
def _same_models(address: int, other_address: int) -> bool:
    """Return whether the jobs at two addresses use the same models."""
    models, others = _job_at(address).models, _job_at(other_address).models
    return models[0] == others[0] and models[1] == others[1]


@kernel
def _decode_batch(scratch: Scratch, rows: int) -> None:
    """Do the first `rows` jobs in the scratch record. Those that need noise go to the front."""
    addresses, batch, noise_rows = scratch.job_addresses, scratch.batch, 0
    for row in range(rows):
        if not _job_at(addresses[row]).skips_noise:
            addresses[row], addresses[noise_rows] = addresses[noise_rows], addresses[row]
            noise_rows += 1
    models = _job_at(addresses[0]).models
    for index in range(2 if models[1] else 1):
        for row in range(rows):
            _write_latents(_job_at(addresses[row]), index, batch, row)
        decoder.decode(
            decoder_at(models[index]), batch, rows, noise_rows, batch.log_envelopes[index]
        )
    for row in range(rows):
        _write_results(_job_at(addresses[row]), batch, row)


@kernel
def _write_latents(job: Job, index: int, batch: DecoderBatch, row: int) -> None:
    """Advance the walk through `job.models[index]`, and write the network's input to a row."""
    tables, state = tables_of(job, index), job.walks.states[index]
    batch.articulations[row] = articulation_of(job, index)
    if job.walks.models[index] != job.models[index]:
        job.walks.models[index] = job.models[index]
        walk.start(tables.walk_process, state)
    walk.advance(tables.walk_process, state, job.decoder_input.walk_steps)
    latents, conditions = batch.latents[row], batch.conditions[row]
    latent_trajectory.compute_latents(
        tables, job.decoder_input, state.current, latents, conditions, job.deviations[index]
    )


@kernel
def _write_results(job: Job, batch: DecoderBatch, row: int) -> None:
    """Mix a row's outputs from the two models, and store them in the job as amplitudes."""
    mixed, other, log_envelopes = job.deviations[0], job.deviations[1], batch.log_envelopes[0, row]
    if job.models[1]:
        decoder.morph(log_envelopes, batch.log_envelopes[1, row], job.morph, job.noise_morph)
        mixed.cents += (other.cents - mixed.cents) * job.morph
        mixed.flutter_cents += (other.flutter_cents - mixed.flutter_cents) * job.morph
        tremolo_gap = other.tremolo_db_per_cent - mixed.tremolo_db_per_cent
        mixed.tremolo_db_per_cent += tremolo_gap * job.morph
        mixed.level_db += (other.level_db - mixed.level_db) * job.morph
        mixed.tilt_db += (other.tilt_db - mixed.tilt_db) * job.morph
        mixed.noise_db += (other.noise_db - mixed.noise_db) * job.morph
    decoder.to_amplitudes(
        log_envelopes, job.decoder_input.pitch, mixed, not job.skips_noise, job.envelopes
    )
