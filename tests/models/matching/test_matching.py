"""Sound matching: finding and measuring a note, the predictors, and the distances."""

import functools

import numpy as np
import pytest

from harness import data
from support import RATE_HZ, sung_melody, tone
from vapar.base import audio
from vapar.models.matching import distances, note, param_vector, predictors, weights
from vapar.models.matching.training import examples
from vapar.models.matching.training.__main__ import train

WEIGHTS = weights.load()


def first_note(sound, rate_hz=RATE_HZ):
    """Return the first note of a sound, as the shipped networks measure it."""
    return note.extract_first(sound, rate_hz, WEIGHTS)


def layer_shapes(networks):
    """Return the shapes of each network's weight matrices, by the network's name."""
    return {name: [layer.weights.shape for layer in layers] for name, layers in networks.items()}


@pytest.mark.parametrize("pitch", [28, 45.3, 69, 100.6])
@pytest.mark.parametrize("levels", [[0.2], [0, 0.1, 0.1, 0.1, 0.1], [0.2, 0, 0.1, 0, 0.1]])
def test_the_pitch_is_found_with_no_fundamental_or_no_even_partials(pitch, levels):
    assert first_note(tone(pitch, levels=levels)).pitch == pytest.approx(pitch, abs=0.1)


@pytest.mark.parametrize("instrument", ["cello", "oboe"])
def test_the_pitch_of_recorded_notes_is_found_within_half_a_semitone(recordings, instrument):
    errors = [
        first_note(*audio.read_mono(path)).pitch - pitch for path, pitch in data.notes(instrument)
    ]
    assert np.mean(np.abs(errors) < 0.5) >= 0.95


@pytest.mark.parametrize("later_notes", [[(61, 1)], [(None, 0.3), (60, 1)], [(67, 0.5), (60, 1)]])
def test_the_first_note_ends_at_a_rest_or_another_pitch(later_notes):
    first = first_note(sung_melody((None, 2), (60, 0.8), *later_notes, vibrato_cents=20))
    assert (first.start_s, first.seconds) == pytest.approx((2, 0.8), abs=0.06)
    assert round(first.pitch) == 60 and not first.is_only_note


def test_vibrato_and_release_are_measured_and_a_struck_note_is_held():
    time_s = np.arange(2 * RATE_HZ) / RATE_HZ
    release_gain = 10 ** (-6 * (time_s - 1.5).clip(0))
    sung = first_note(sung_melody((57, 2), vibrato_cents=40) * release_gain)
    assert (sung.vibrato_cents, sung.vibrato_hz) == pytest.approx((40, 5.5), rel=0.15)
    assert (sung.held_s, sung.release_ms) == pytest.approx((1.5, 500), rel=0.1)
    struck = first_note(tone(57, 2) * 10**-time_s)
    assert struck.held_s == pytest.approx(struck.seconds, abs=0.01) and not struck.vibrato_cents


def test_the_shipped_networks_predict_the_modulators_of_unseen_patches():
    features, vectors, counts = examples.generate(examples.patch_batch, 300, seed=77)
    assert np.mean(predictors.predict_modulator_count(WEIGHTS, features) == counts) > 0.5
    column, rows = param_vector.INDEX["ratio_3"], np.flatnonzero(counts == 1)
    true_ratios = param_vector.decode_ratio(vectors[rows, column])
    for predict in (
        predictors.predict_concurrent,
        functools.partial(predictors.predict_sequential, modulator_count=1),
    ):
        predicted = np.array([predict(WEIGHTS, features[row, None])[0, column] for row in rows])
        assert np.mean(param_vector.decode_ratio(predicted) == true_ratios) > 0.8


def test_training_gives_networks_of_the_shipped_shapes(tmp_path):
    weights.save(train(200, 2), tmp_path / "small")
    assert layer_shapes(weights.load(tmp_path / "small")) == layer_shapes(WEIGHTS)


def test_distances_ignore_level_and_tell_errors_of_pitch_from_errors_of_envelope():
    sound, swell = tone(60), np.linspace(0, 1, RATE_HZ)
    assert distances.measure(sound, 3 * sound, RATE_HZ) == pytest.approx([0] * 4, abs=0.5)
    detuned = distances.measure(sound * swell, tone(61) * swell, RATE_HZ)
    fading = distances.measure(sound * swell, sound * swell[::-1], RATE_HZ)
    assert detuned.fft > 5 * fading.fft and fading.envelope > 10 * detuned.envelope
    assert min(detuned.stft, detuned.log_mel, fading.stft, fading.log_mel) > 100
