"""Training decaying instruments on synthetic plucks."""

from pathlib import Path

import numpy as np
import pytest

from harness.strikes import BAR_RATIOS, pluck, string_ratios
from vapar.models.decaying import file
from vapar.models.decaying.strike import TIMES_S
from vapar.models.training.config import TrainingConfig
from vapar.models.training.decaying import trainer
from vapar.models.training.decaying.analysis import analyse

RATE_HZ = 16_000
NUMBERS = np.arange(1, 9)


def notes_of(sounds):
    return {Path(name): analyse(sound, RATE_HZ, name) for name, sound in sounds.items()}


def train(notes, steps=20, hold_out=0.0, on_progress=lambda _: None):
    return trainer.train(notes, TrainingConfig(steps=steps), hold_out, on_progress)


def stiffness(pitch):
    return 4e-4 * 2 ** ((pitch - 60) / 10)


def string(pitch, tilt_db):
    """Return a note that is 30 cents sharp, and dies twice as fast an octave higher."""
    ratios, decay = string_ratios(8, stiffness(pitch)), -12 * 2 ** ((pitch - 60) / 12)
    return pluck(pitch + 0.3, 1.2, ratios, tilt_db * np.log2(NUMBERS), decay, rate_hz=RATE_HZ)


@pytest.fixture(scope="module")
def layered():
    layers = {"pp": -12.0, "ff": -4.0}
    pitches = 52, 56, 64, 68
    sounds = {f"{p}_{mark}.wav": string(p, x) for p in pitches for mark, x in layers.items()}
    return train(notes_of(sounds), steps=300)


def test_an_omitted_key_is_in_tune_with_its_own_stiffness_and_decay(layered):
    strike = layered.strike(60)
    cents = 1200 * np.log2(strike.ratios[:8] / string_ratios(8, stiffness(60)))
    assert np.abs(cents + strike.cents[6]).max() < 1.5
    early = TIMES_S < 2
    slope = np.polyfit(TIMES_S[early], strike.levels_db[early, 0], 1)[0]
    assert slope == pytest.approx(-12, abs=1.5)


def test_the_network_gives_each_dynamic_its_timbre(layered):
    strikes = [layered.strike(60, dynamic_db) for dynamic_db in layered.dynamic_range_db]
    fourth_db = [strike.levels_db[5, 3] - strike.levels_db[5, 0] for strike in strikes]
    assert fourth_db == pytest.approx([-24, -8], abs=2)


def test_the_first_axis_brightens_and_the_last_does_less(layered):
    def change_db(axis):
        up, down = (layered.strike(60, 0, x * np.eye(8)[axis]).levels_db[:9, :8] for x in (2, -2))
        return up - down

    assert change_db(0)[:, 4:].mean() > change_db(0)[:, 0].mean() + 1
    assert np.abs(change_db(0)).mean() > 2 * np.abs(change_db(7)).mean()


def test_a_saved_model_plays_the_same(layered, tmp_path):
    file.save(layered, tmp_path / "model.vapar")
    loaded = file.load(tmp_path / "model.vapar")
    for pitch in 0, 61, 127:
        before, after = layered.strike(pitch, 3.0), loaded.strike(pitch, 3.0)
        np.testing.assert_array_equal(after.levels_db, before.levels_db)
        assert -15 < after.levels_db.max() < 5


def test_layers_are_told_by_level_alone():
    layers = (-12.0, 0.1), (-4.0, 1.0)
    sounds = {f"{p}-{gain}": gain * string(p, x) for p in (55, 60, 65) for x, gain in layers}
    soft_db, loud_db = np.reshape(trainer.dynamics_db(notes_of(sounds)), (3, 2)).T
    assert (loud_db - soft_db).min() > 12


def test_a_bar_keeps_its_modes_and_rings_on_where_a_string_is_damped(layered):
    drifts = {57: 1.0, 62: 0.97, 67: 0.94}
    sounds = {
        str(pitch): pluck(pitch, 1, np.multiply(BAR_RATIOS, [1, 1, x]), rate_hz=RATE_HZ)
        for pitch, x in drifts.items()
    }
    strike = train(notes_of(sounds)).strike(64)
    strongest = np.sort(np.argsort(strike.levels_db[4])[-3:])
    assert strike.ratios[strongest] == pytest.approx([1, 3.93, 9.4 * 0.958], rel=0.003)
    assert not strike.damper_db_per_s.any()
    assert layered.strike(60).damper_db_per_s[:8].max() < -100


def test_one_note_gives_a_model_that_a_seed_repeats():
    notes, amounts = notes_of({"harp.wav": string(60, -6.0)}), []
    first, second = train(notes, hold_out=0.1, on_progress=amounts.append), train(notes)
    assert sum(amounts) == pytest.approx(20)
    np.testing.assert_array_equal(first.layers[0].weights, second.layers[0].weights)
    levels_db = first.strike(67).levels_db[5]
    assert levels_db[3] - levels_db[0] == pytest.approx(-12, abs=2)
    assert not first.strike(67).damper_db_per_s.any()
    assert trainer.error_db(first, notes) is None


def test_the_error_is_that_of_the_held_out_note():
    sounds = {str(pitch): string(pitch, -6.0) for pitch in range(56, 66, 2)}
    notes = notes_of(sounds)
    model = train(notes, hold_out=0.2)
    assert model.held_out == ("60",)
    dull = notes | notes_of({"60": string(60, -20.0)})
    assert trainer.error_db(model, dull) > trainer.error_db(model, notes) + 2
