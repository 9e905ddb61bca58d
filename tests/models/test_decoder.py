import numpy as np
import pytest

from support import decibels
from vapar.models import cepstrum, decoder
from vapar.models.model import AXES, PITCHES
from vapar.patches.patch import load_model
from vapar.voices import grid
from vapar.voices.jit import new_record


@pytest.fixture(scope="module")
def violin():
    return load_model("violin")


def decode(model, positions, pitches, levels_db):
    batch = new_record(decoder.BATCH)
    batch.positions[:], batch.pitches[:], batch.levels_db[:] = positions, pitches, levels_db
    decoder.decode(decoder.pack(model), batch)
    return batch.envelopes.copy()


def test_the_compiled_decoder_equals_the_networks_in_numpy(violin):
    positions = np.random.default_rng(0).normal(0, 0.7, (4, AXES))
    pitches, levels_db = np.array([56, 60.25, 77.9, 99]), np.array([0, -3, -12, -25])
    centres = np.array([np.interp(pitches, range(PITCHES), each) for each in violin.centres.T]).T
    harmonic, noise = np.hsplit(centres + positions @ violin.axes, [violin.harmonic.latents])
    conditions = np.column_stack([pitches, levels_db + violin.sustain_db])
    cepstra = violin.harmonic.decode(harmonic, conditions), violin.noise.decode(noise, conditions)
    wanted_db = np.hstack([cepstrum.to_decibels(each) for each in cepstra]).clip(-156.3)
    got_db = decibels(decode(violin, positions, pitches, levels_db))
    np.testing.assert_allclose(got_db, wanted_db, atol=0.06)


def test_a_pitch_beyond_the_recordings_gets_the_nearest_timbre(violin):
    lowest, highest = violin.pitch_range
    envelopes = decode(violin, 0, [-50, lowest, 200, highest], 0)
    np.testing.assert_allclose(envelopes[::2], envelopes[1::2], rtol=1e-3)


def test_no_position_gives_nan_or_a_blast_of_noise(violin):
    positions = np.random.default_rng(0).choice([-15.0, 15.0], (4, AXES))
    envelopes = decode(violin, positions, 70, 0)
    assert np.isfinite(envelopes).all()
    assert (envelopes[:, grid.POINTS :] ** 2 @ grid.WIDTHS_HZ).max() <= 1.001


def test_the_first_axes_change_the_sound_most(violin):
    def effect_db(axis):
        step = np.eye(AXES)[axis]
        up, down = (decibels(decode(violin, way, [58, 66, 74, 86], 0)) for way in (step, -step))
        return np.sqrt(np.mean((up - down) ** 2))

    effects = np.array([effect_db(axis) for axis in range(AXES)])
    assert effects[0] > 3
    assert effects[:4].mean() > 1.5 * effects[4:16].mean() > 1.5 * effects[16:].mean()
