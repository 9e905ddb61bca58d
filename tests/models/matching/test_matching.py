import numpy as np
import pytest

from harness import data
from support import RATE_HZ, sung_melody, tone
from vapar.base import audio
from vapar.models.matching import distances, note, param_vector, predictors, weights
from vapar.models.matching.training import examples
from vapar.models.matching.training.__main__ import train

WEIGHTS = weights.load()


def first(sound, rate=RATE_HZ):
    return note.extract_first(sound, rate, WEIGHTS)


@pytest.mark.parametrize("pitch", [28, 45.3, 69, 100.6])
@pytest.mark.parametrize("levels", [[0.2], [0, 0.1, 0.1, 0.1, 0.1], [0.2, 0, 0.1, 0, 0.1]])
def test_the_pitch_is_found_with_no_fundamental_or_no_even_partials(pitch, levels):
    assert first(tone(pitch, levels=levels)).pitch == pytest.approx(pitch, abs=0.1)


@pytest.mark.parametrize("name", ["cello", "oboe"])
def test_the_pitch_of_real_notes(recordings, name):
    errors = [first(*audio.read_mono(path)).pitch - pitch for path, pitch in data.notes(name)]
    assert np.mean(np.abs(errors) < 0.5) >= 0.95


@pytest.mark.parametrize("then", [[(61, 1)], [(None, 0.3), (60, 1)], [(67, 0.5), (60, 1)]])
def test_the_first_note_ends_at_a_rest_or_another_pitch(then):
    found = first(sung_melody((None, 2), (60, 0.8), *then, vibrato_cents=20))
    assert (found.start_s, found.seconds) == pytest.approx((2, 0.8), abs=0.06)
    assert round(found.pitch) == 60 and not found.is_only_note


def test_vibrato_and_release_are_measured_and_a_struck_note_is_held():
    time_s = np.arange(2 * RATE_HZ) / RATE_HZ
    found = first(sung_melody((57, 2), vibrato_cents=40) * 10 ** (-6 * (time_s - 1.5).clip(0)))
    assert (found.vibrato_cents, found.vibrato_hz) == pytest.approx((40, 5.5), rel=0.15)
    assert (found.held_s, found.release_ms) == pytest.approx((1.5, 500), rel=0.1)
    struck = first(tone(57, 2) * 10**-time_s)
    assert struck.held_s == pytest.approx(struck.seconds, abs=0.01) and not struck.vibrato_cents


def test_the_shipped_networks_read_unseen_patches():
    heard, patches, used = examples.many(examples.of_patches, 300, seed=77)
    assert np.mean(predictors.predict_modulator_count(WEIGHTS, heard) == used) > 0.5
    place, rows = param_vector.INDEX["ratio_3"], np.flatnonzero(used == 1)
    for guess in (
        predictors.predict_concurrent,
        lambda *given: predictors.predict_sequential(*given, 1),
    ):
        found = np.array([guess(WEIGHTS, heard[row, None])[0, place] for row in rows])
        assert (
            np.mean(param_vector.ratio_of(found) == param_vector.ratio_of(patches[rows, place]))
            > 0.8
        )


def test_training_gives_the_shipped_shapes(tmp_path):
    def shapes(networks):
        return {name: [layer.weights.shape for layer in own] for name, own in networks.items()}

    weights.save(train(200, 2), tmp_path / "small")
    assert shapes(weights.load(tmp_path / "small")) == shapes(WEIGHTS)


def test_distances_ignore_level_and_each_sees_its_own_kind_of_error():
    sound, swell = tone(60), np.linspace(0, 1, RATE_HZ)
    assert distances.measure(sound, 3 * sound, RATE_HZ) == pytest.approx([0] * 4, abs=0.5)
    detuned, reversed_ = (distances.measure(sound * swell, other, RATE_HZ) for other in
                          (tone(61) * swell, sound * swell[::-1]))  # fmt: skip
    assert detuned.fft > 5 * reversed_.fft and reversed_.envelope > 10 * detuned.envelope
    assert min(detuned.stft, detuned.log_mel, reversed_.stft, reversed_.log_mel) > 100
