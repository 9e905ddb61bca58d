"""Tests of the compiled decoder and latent trajectory."""

import dataclasses

import numpy as np
import pytest

from support import to_db
from vapar.base.jit import new_record
from vapar.models.analysis import cepstrum
from vapar.models.instrument import decoder, latent_trajectory
from vapar.models.instrument.limits import LATENT_AXES
from vapar.models.instrument.model import WALK_CHANNELS
from vapar.models.instrument.networks import Cvae, Networks, make_conditions
from vapar.models.nn.layers import Layer
from vapar.patches.patch import load_model
from vapar.voices import envelope_grid


@pytest.fixture(scope="module")
def violin():
    """Return the factory violin's model."""
    return load_model("violin")


def decode(model, latents, conditions):
    """Return the compiled decoder's amplitudes for four notes: (4, ENVELOPE_PAIR_POINTS)."""
    batch = new_record(decoder.DecoderBatch)
    envelopes = np.zeros((4, decoder.ENVELOPE_PAIR_POINTS), np.float32)
    batch.latents[:4, : latents.shape[1]], batch.conditions[:4, :3] = latents, conditions
    batch.conditions[:4, 3] = conditions[:, 0]
    decoder.decode(decoder.pack(model), batch, 4, 4, batch.log_envelopes[0])
    deviations = new_record(latent_trajectory.Deviations)
    for row in range(4):
        decoder.to_amplitudes(batch.log_envelopes[0, row], 60.0, deviations, True, envelopes[row])
    return envelopes


def decode_positions(model, positions, pitches):
    """Return the envelopes of four sustained notes at these positions and pitches."""
    pitches = np.array(pitches, float)
    latents = model.centre_latents(pitches) + positions @ model.axes
    return decode(model, latents, make_conditions(pitches, np.zeros(4)))


def with_network_kind(model, kind):
    """Return an INet model rebuilt as networks of `kind` that give plausible envelopes."""
    harmonic, noise = model.networks.cvaes
    *trunk, last = harmonic.decoder
    quieter = last.bias - 80 * np.eye(cepstrum.ORDER)[0]
    if kind == "concatnet":
        last = Layer(np.hstack([last.weights, last.weights / 2]), np.hstack([last.bias, quieter]))
        cvaes = (Cvae(harmonic.encoder, (*trunk, last)),)
    elif kind == "jnet":
        difference = Layer(noise.decoder[-1].weights / 9, 40 * np.eye(cepstrum.ORDER)[0])
        mean = Layer(last.weights, (last.bias + quieter) / 2)
        cvaes = (
            Cvae(harmonic.encoder, (*trunk, mean)),
            Cvae(noise.encoder, (*noise.decoder[:-1], difference)),
        )
    else:
        return model
    return dataclasses.replace(model, networks=Networks(kind, cvaes))


@pytest.mark.parametrize("kind", ["inet", "jnet", "concatnet"])
@pytest.mark.parametrize("is_corrected", [False, True])
def test_the_compiled_decoder_equals_the_networks_in_numpy(violin, kind, is_corrected):
    model = dataclasses.replace(
        with_network_kind(violin, kind),
        noise_ripple_db=0 * violin.noise_ripple_db,
        corrections=violin.corrections if is_corrected else None,
    )
    latents = np.random.default_rng(0).normal(0, 0.3, (4, model.networks.latents))
    conditions = make_conditions(np.array([56, 60.25, 77.9, 99]), np.array([0, -3, -12, -25]))
    expected_db = np.hstack([cepstrum.to_decibels(c) for c in model.decode(latents, conditions)])
    actual_db = to_db(decode(model, latents, conditions))
    # NumPy adds the corrections as a cepstrum, which smooths them a little.
    tolerance_db = 1.0 if is_corrected else 0.06
    np.testing.assert_allclose(actual_db, expected_db.clip(-156.3), atol=tolerance_db)


def test_a_pitch_beyond_the_recordings_gets_the_nearest_timbre(violin):
    packed, batch = decoder.pack(violin), new_record(decoder.DecoderBatch)
    note = new_record(latent_trajectory.DecoderInput)
    deviations = new_record(latent_trajectory.Deviations)
    walk_values = np.zeros(WALK_CHANNELS)
    lowest, highest = violin.pitch_range
    for row, pitch in enumerate([-50, lowest - 4, 200, highest + 4]):
        note.pitch = pitch
        latent_trajectory.compute_latents(
            packed.articulations[0].trajectory,
            note,
            walk_values,
            batch.latents[row],
            batch.conditions[row],
            deviations,
        )
    envelopes = decode(violin, batch.latents[:4], batch.conditions[:4, :3])
    np.testing.assert_allclose(envelopes[::2], envelopes[1::2], rtol=1e-3)


def test_extreme_positions_give_finite_envelopes_and_limited_noise(violin):
    envelopes = decode_positions(
        violin, np.random.default_rng(0).choice([-15.0, 15.0], (4, LATENT_AXES)), [70] * 4
    )
    assert np.isfinite(envelopes).all()
    assert (envelopes[:, envelope_grid.POINTS :] ** 2 @ envelope_grid.WIDTHS_HZ).max() <= 1.001


def test_the_first_axes_change_the_sound_most(violin):
    def effect_db(axis):
        step = np.eye(LATENT_AXES)[axis]
        up, down = (
            to_db(decode_positions(violin, position, [58, 66, 74, 86]))
            for position in (step, -step)
        )
        return np.sqrt(np.mean((up - down) ** 2))

    effects = np.array([effect_db(axis) for axis in range(LATENT_AXES)])
    assert effects[0] > 3
    assert effects[:4].mean() > 1.5 * effects[4:16].mean() > 1.5 * effects[16:].mean()
