"""Tests of the walk's fit and calibration, on notes whose movement is known."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from support import fixed_model, midi_to_hz
from vapar.models.analysis import cepstrum
from vapar.models.analysis.frames import Frames
from vapar.models.analysis.timing import FRAME_RATE_HZ
from vapar.models.instrument import generation, walk
from vapar.models.instrument.model import (
    WALK_LEVEL,
    WALK_PITCH,
    WALK_TIMBRE,
    Corrections,
    corrected_pitches,
)
from vapar.models.instrument.networks import Cvae, Networks
from vapar.models.nn.layers import Layer
from vapar.models.training.instrument import corrections, latent_axes, partials, registers
from vapar.models.training.instrument.examples import note_examples
from vapar.models.training.instrument.motion import noise_bursts, tremolo, walk_fit
from vapar.models.training.instrument.motion.vibrato_fit import NO_VIBRATO
from vapar.models.training.notes import Note
from vapar.patches import patch
from vapar.voices import envelope_grid

VIBRATO = NO_VIBRATO._replace(vibrato_cents=30.0, vibrato_hz=6.0)
RESONANCES_DB = 10 * np.sin(np.arange(envelope_grid.POINTS) * 0.9)


def tilting_model(body_db=0 * RESONANCES_DB):
    """Return a model whose first latent tilts the harmonic envelope."""
    model = fixed_model(-20.0, -90.0, body_db=body_db)
    harmonic, noise = model.networks.cvaes
    first, last = harmonic.decoder
    first.weights[0, 0], first.bias[0] = 1, 50  # The bias keeps the hidden unit linear.
    last.weights[0] = cepstrum.from_decibels(np.linspace(-2, 2, envelope_grid.POINTS))
    decoder = first, Layer(last.weights, last.bias - 50 * last.weights[0])
    networks = Networks("inet", (Cvae(harmonic.encoder, decoder), noise))
    return dataclasses.replace(model, networks=networks)


def drift(count, rng):
    """Return a slow random curve of about unit variance."""
    response = 0.97 ** np.arange(200)
    return np.convolve(rng.normal(size=count + 199), response, "valid") / np.linalg.norm(response)


def fitted_walk(model, lengths_s, vibrato=NO_VIBRATO, scales=1.0):
    """Return the walk for notes that drift by 4 cents, 1 dB and 1 latent unit, times `scales`."""
    rng, notes, offsets = np.random.default_rng(0), [], []
    for seconds, scale in np.broadcast(lengths_s, scales):
        count = round(seconds * FRAME_RATE_HZ)
        radians = 2 * np.pi * vibrato.vibrato_hz * np.arange(count) / FRAME_RATE_HZ
        pitch = 60 + (4 * scale * drift(count, rng) + vibrato.vibrato_cents * np.sin(radians)) / 100
        offsets.append(np.outer(scale * drift(count, rng), [1, 0, 0, 0]))
        envelopes = model.decode(offsets[-1], np.outer(pitch, [1, 0, 0]))
        ones = np.ones(count)
        frames = Frames(midi_to_hz(pitch), ones > 0, scale * drift(count, rng), ones, *envelopes)
        notes.append(Note("", Path(), 0, frames, ones > 0, 0, slice(0, count), True))
    examples = note_examples(notes[0], model.body_db).rows(slice(4))
    probe = latent_axes.Probe(model.networks, examples, np.zeros((len(examples.pitch), 4)))
    weights = registers.note_weights(notes, model.pitch_range)
    model = dataclasses.replace(model, walk=walk_fit.fit(notes, offsets, weights, probe, vibrato))
    return walk_fit.calibrate(model, notes, weights, probe, vibrato).walk


def deviations(fitted):
    """Return the standard deviations of a long walk's cents, decibels and first latent."""
    steps, sizes = walk.generate(fitted, 20_000, 0), fitted.sizes[3].astype(float)
    latent = sizes[WALK_TIMBRE] * steps @ fitted.latents[:, 0]
    return [*(sizes[:WALK_TIMBRE] * steps[:, :WALK_TIMBRE].std(axis=0)), latent.std()]


def test_the_walk_drifts_as_the_long_notes_do():
    fitted = fitted_walk(tilting_model(), [3] * 12 + [0.1] * 60)
    # The timbre is short of its slowest drift, by design.
    assert deviations(fitted) == pytest.approx([4, 1, 0.8], rel=0.15)
    assert np.linalg.norm(fitted.size_spread, axis=0).max() < 0.15


def test_the_walk_repeats_neither_the_vibrato_nor_its_sweep_over_the_body():
    fitted = fitted_walk(tilting_model(RESONANCES_DB), [3] * 12, VIBRATO)
    assert deviations(fitted) == pytest.approx([4, 1, 0.8], rel=0.25)


@pytest.mark.parametrize("lengths_s", [[0.01], [0.08, 0.15] * 10])
def test_short_notes_give_a_small_walk(lengths_s):
    cents, level_db, _ = deviations(fitted_walk(tilting_model(), lengths_s, scales=3))
    assert (cents, level_db) == pytest.approx((2, 0.3), rel=0.2)


def test_a_walk_that_bursts_with_noise_is_reduced_and_a_violins_is_not():
    violin = patch.load("violin").model
    np.testing.assert_array_equal(noise_bursts.limit(violin).walk.sizes, violin.walk.sizes)
    rough = dataclasses.replace(violin, walk=violin.walk._replace(sizes=3 * violin.walk.sizes))
    assert noise_bursts.burst_db(noise_bursts.limit(rough)) < 6 < noise_bursts.burst_db(rough)


def test_a_note_that_never_moves_gives_a_still_walk():
    assert max(deviations(fitted_walk(tilting_model(), [0.4], scales=0))) < 0.01


def test_generated_notes_differ_in_size_as_the_recorded_ones_do():
    fitted = fitted_walk(tilting_model(), 2, scales=np.exp([-0.5, 0.5] * 8))
    assert np.linalg.norm(fitted.size_spread, axis=0) == pytest.approx(0.5, abs=0.1)

    def log_sizes(played):
        steps = np.array([walk.generate(played, 48, seed) for seed in range(100)])
        return np.log(np.diff(steps, axis=1).std(axis=1))[:, [WALK_PITCH, WALK_LEVEL]]

    assert log_sizes(fitted).std(axis=0) == pytest.approx(0.45, abs=0.12)
    assert np.corrcoef(log_sizes(fitted).T)[0, 1] > 0.7
    assert log_sizes(fitted._replace(size_spread=np.zeros((3, 3)))).std(axis=0).max() < 0.2


def test_the_walk_leaves_a_note_with_the_mean_spectrum_of_the_centre():
    def treble_db(model):
        """Return the median over some notes of the top partials' share of the mean power."""
        notes = [generation.sustained_note(model, 60, 0, 80, s) for s in range(50, 90)]
        powers = [partials.frequencies_and_powers(each.harmonic, each.f0_hz)[1] for each in notes]
        return np.median([10 * np.log10(power[:, 40:].sum(axis=1).mean()) for power in powers])

    model = tilting_model(-np.linspace(0, 90, envelope_grid.POINTS))
    zeros = np.zeros((len(corrected_pitches(model.pitch_range)), 2 * envelope_grid.POINTS))
    still = dataclasses.replace(model, corrections=Corrections(zeros, zeros))
    sizes = np.tile([0.0, 0.0, 2.0, 0.0], (len(model.walk.sizes), 1))
    directions = np.zeros_like(model.walk.latents)
    directions[WALK_TIMBRE, 0] = 1
    innovations = np.eye(len(directions))
    white = model.walk._replace(sizes=sizes, latents=directions, innovation_matrix=innovations)
    moving = dataclasses.replace(still, walk=white)
    assert treble_db(moving) > treble_db(still) + 3
    assert treble_db(corrections.allow_for_walk(moving)) == pytest.approx(treble_db(still), abs=0.7)


def test_the_tremolo_of_a_vibrato_is_measured_and_kept_out_of_the_walk():
    count, model = 2 * round(FRAME_RATE_HZ), tilting_model()
    cents = 30 * np.sin(2 * np.pi * VIBRATO.vibrato_hz * np.arange(count) / FRAME_RATE_HZ)
    envelopes = model.decode(np.zeros((count, 4)), np.tile([60.0, 0, 0], (count, 1)))
    ones, slow = np.ones(count), np.linspace(0, 3, count)
    frames = Frames(midi_to_hz(60 + cents / 100), ones > 0, 0.2 * cents + slow, ones, *envelopes)
    note = Note("", Path(), 0, frames, ones > 0, 0, slice(0, count), True)
    # The model holds 0.8 of the slope, since the envelope and the reverb supply the rest.
    assert tremolo.fit_db_per_cent([note], VIBRATO) == pytest.approx(0.16, rel=0.05)
    assert tremolo.fit_db_per_cent([note], NO_VIBRATO) == 0
    assert abs(tremolo.without(frames.loudness_db, VIBRATO) - slow)[90:-90].max() < 0.4
