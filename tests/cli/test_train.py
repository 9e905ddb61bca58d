"""`vapar train` on very little sound, on unsuitable sound, and with each kind of network."""

import zipfile

import numpy as np
import pytest
import soundfile

from harness import descriptors
from harness.formats.sound_variants import encode_media, mains_hum
from harness.measures import cents_off
from support import RATE_HZ, midi_to_hz, partials_db, render, rms, steady_engine, to_db, tone
from vapar.engine import Engine
from vapar.models.training.config import TrainingConfig


def resonant_levels(pitch):
    """Return the amplitudes of a note's partials under a fixed resonance at 1.5 kHz."""
    hz = midi_to_hz(pitch) * np.arange(1, 60)
    return 0.02 * (1 + 8 * np.exp(-(((hz - 1500) / 500) ** 2))) / (1 + hz / 2000) ** 2


def resonant_note(pitch, seconds=0.6):
    """Return a note with `resonant_levels`, which fades in and out."""
    sound = tone(pitch, seconds, levels=resonant_levels(pitch))
    return sound * np.hanning(len(sound)) ** 0.25


def assert_playable(path):
    """Check that a model's low, middle and high notes are audible, are in tune and end."""
    for pitch in (40, 60, 90):
        engine = Engine(path)
        engine.note_on(pitch)
        sound = render(engine, 1.5)[RATE_HZ // 2 :]
        assert 0.03 < rms(sound) < 0.12
        assert abs(np.median(cents_off(sound, pitch))) < 25
        engine.note_off(pitch)
        assert not render(engine, 3)[-100:].any()


@pytest.mark.parametrize("seconds", [0.12, 1])
def test_one_note_trains_with_a_warning_about_its_range(vapar, seconds):
    soundfile.write("one.wav", resonant_note(60, seconds), RATE_HZ)
    status, output, _ = vapar("train one.wav -o mine.vapar --steps 150")
    assert status == 0
    assert "MIDI note 60\nThat is a narrow range" in output
    assert_playable("mine.vapar")


def test_one_long_phrase_trains(vapar):
    semitones = np.repeat([0, 2, 4, 7, 12, 14, 9, 5], 2)
    times_s = np.arange(16) // 2 * 0.6 + np.arange(16) % 2 * 0.5
    cents = 100 * np.interp(np.arange(5 * RATE_HZ) / RATE_HZ, times_s, semitones)
    soundfile.write("phrase.wav", tone(57, 5, cents=cents), RATE_HZ)
    assert "MIDI notes 57 to 71" in vapar("train phrase.wav -o mine.vapar --steps 150")[1]
    assert_playable("mine.vapar")


@pytest.mark.parametrize("chord", [(60, 64, 67), (57, 60, 64), (55, 62), (60, 66), (48, 58, 64)])
def test_a_chord_is_named_and_left_out(vapar, chord):
    soundfile.write("chord.wav", sum(tone(pitch) for pitch in chord) / 3, RATE_HZ)
    _, output, stderr = vapar("train chord.wav in.wav -o mine.vapar --steps 1")
    assert "chord" in stderr.partition("Skipped chord.wav: ")[2].partition("\n")[0]
    assert "Training on 1 note," in output


@pytest.mark.parametrize("steps", [1, 60])
def test_training_that_diverges_leaves_the_old_model(vapar, tmp_path, monkeypatch, steps):
    monkeypatch.setattr(
        TrainingConfig.__new__, "__defaults__", tuple(TrainingConfig(learning_rate=1e4))
    )
    (tmp_path / "mine.vapar").write_text("old")
    status, _, stderr = vapar(f"train in.wav -o mine.vapar --steps {steps}")
    assert (status, "training diverged" in stderr) == (1, True)
    assert (tmp_path / "mine.vapar").read_text() == "old"


@pytest.mark.parametrize(
    "options",
    [
        "--network jnet",
        "--network ConcatNet --latents 5",
        "--autoencoder ae --adversary 0",
        "--autoencoder cae",
        "--autoencoder vae --beta 0.01",
    ],
)
def test_each_network_learns_a_resonance(vapar, tmp_path, options):
    (tmp_path / "notes").mkdir()
    for pitch in (57, 59, 60, 62, 63):
        soundfile.write(f"notes/{pitch}.wav", resonant_note(pitch), RATE_HZ)
    assert vapar(f"train notes -o mine.vapar --steps 300 --hold-out 0 {options}")[0] == 0
    engine = steady_engine("mine.vapar")
    engine.note_on(61)
    error_db = partials_db(render(engine, 0.9)[-9600:], 61, 12) - to_db(resonant_levels(61)[:12])
    assert error_db.std() < 2.5


def test_velocity_follows_recorded_dynamics_even_against_the_usual_tilt(vapar, tmp_path):
    (tmp_path / "notes").mkdir()
    for pitch in (57, 60, 63):
        for mark, slope in (("p", 1), ("f", 2)):
            sound = tone(pitch, 0.6, levels=0.2 / np.arange(1, 30) ** slope)
            soundfile.write(f"notes/{pitch}_{mark}.wav", sound, RATE_HZ)
    assert "Velocity will follow" in vapar("train notes -o mine.vapar --steps 400 --hold-out 0")[1]
    centroids = []
    for velocity in (30, 127):
        engine = steady_engine("mine.vapar", noise_db=-90)
        engine.note_on(61, velocity)
        centroids.append(descriptors.centroid_hz(render(engine, 1)))
    assert centroids[0] > 1.3 * centroids[1]


def test_a_zip_trains_with_one_remark_on_its_hum_and_is_never_replaced(vapar):
    with zipfile.ZipFile("notes.zip", "w") as archive:
        archive.writestr("readme.txt", "two notes")
        for pitch in (60, 67):
            sound = np.pad(resonant_note(pitch), RATE_HZ // 2)
            sound += rms(sound) / 6 * mains_hum(len(sound), RATE_HZ, 50.1, [1, 0.6, 0.4])
            archive.writestr(f"{pitch}.m4a", encode_media(sound, "ipod"))
    assert "also an input" in vapar("train notes.zip -o notes.zip")[2]
    status, output, remarks = vapar("train notes.zip -o mine.vapar --steps 5")
    assert (status, remarks.count("hum at 50 Hz")) == (0, 1)
    assert "readme.txt: it is not a sound file" in remarks
    assert "MIDI notes 60 to 67" in output
