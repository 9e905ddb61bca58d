"""`vapar resynth` of plucked recordings, and with decaying models."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile

from harness.measures import peak_pitches
from harness.strikes import BAR_RATIOS, BELL_RATIOS, pluck, string_ratios, synthetic_model
from support import RATE_HZ, amplitude_at, fixed_model, midi_to_hz, rms, save_model, to_db, tone
from vapar.models.analysis import polyphony

STIFF_RATIOS = string_ratios(10, 1e-3)


@pytest.fixture
def resynth(vapar):
    """Return a function that resynthesises a sound with some options, and returns the result."""

    def run(sound, options=""):
        soundfile.write("in.wav", sound, RATE_HZ, "FLOAT")
        status, _, stderr = vapar(f"resynth in.wav -o out.wav {options}")
        assert status == 0, stderr
        return soundfile.read("out.wav")[0]

    return run


def levels_db(sound, time_s, pitch, ratios=(1,)):
    """Return the levels of partials in the 0.2 s around a time."""
    part = sound[round((time_s - 0.1) * RATE_HZ) : round((time_s + 0.1) * RATE_HZ)]
    return to_db([amplitude_at(part, ratio * midi_to_hz(pitch)) for ratio in ratios])


def two_plucks(first_s):
    """Return an A3 that lasts `first_s`, and from 0.6 s on a softer D sharp 4."""
    first = pluck(57, first_s, peak=0.4)
    first[-480:] *= np.linspace(1, 0, 480)
    second = pluck(63, 0.9, peak=0.2, lead_in_s=0.6)
    return second + np.pad(first, (0, len(second) - len(first)))


@pytest.mark.parametrize("stretch", [0.5, 2])
def test_each_partial_keeps_its_frequency_and_its_stretched_decay(resynth, stretch):
    sound = pluck(57, 1.5, STIFF_RATIOS, lead_in_s=0.1)
    copy = resynth(sound, f"--stretch {stretch}")
    assert len(copy) == len(sound) * stretch
    assert np.argmax(abs(copy) > 0.01) / RATE_HZ == pytest.approx(0.1 * stretch, abs=0.01)
    for time_s in (0.5, 1.2):
        expected_db = levels_db(sound, time_s, 57, STIFF_RATIOS)
        assert levels_db(copy, time_s * stretch, 57, STIFF_RATIOS) == pytest.approx(
            expected_db, abs=1
        )


@pytest.mark.parametrize("options", ["--transpose 7", "--pitch 50 --transpose 2"])
def test_a_new_pitch_keeps_the_level_and_the_resonance(resynth, options):
    ratios = np.arange(1, 41)
    levels = 20 * np.exp(-(((110 * ratios - 2000) / 500) ** 2)) - to_db(ratios)
    sound = pluck(45, 1, ratios, levels, -10.0)
    copy = resynth(sound, options)
    assert abs(to_db(rms(copy) / rms(sound))) < 0.7
    strongest_hz = midi_to_hz(52) * (7 + levels_db(copy, 0.3, 52, ratios[6:25]).argmax())
    assert strongest_hz == pytest.approx(1950, abs=100)


@pytest.mark.parametrize("first_s", [0.6, 1.5])
def test_a_note_rings_under_the_next_only_if_it_did(resynth, first_s):
    sound = two_plucks(first_s)
    copy = resynth(sound)
    assert levels_db(copy, 1, 63) == pytest.approx(levels_db(sound, 1, 63), abs=1.5)
    expected_db = max(levels_db(sound, 1, 57), -60)
    assert max(levels_db(copy, 1, 57), -60) == pytest.approx(expected_db, abs=2)


@pytest.mark.parametrize("is_plucked", [True, False])
def test_the_notes_are_struck_on_a_model_at_their_levels(resynth, tmp_path, is_plucked):
    save_model(tmp_path, synthetic_model(BAR_RATIOS, decays_db_per_s=-20.0))
    sound = two_plucks(0.6) if is_plucked else np.r_[tone(57, 0.6), 0.5 * tone(63, 0.9)]
    copy = resynth(sound, "--instrument model.vapar --transpose 12 --set gain_db=-6")
    for start, pitch in ((0, 69), (28_800, 75)):
        found = peak_pitches(copy[start + 14_400 :][:14_000])
        assert found == pytest.approx(pitch + 12 * np.log2(BAR_RATIOS), abs=0.1)
        onset = slice(start + 1_000, start + 3_400)
        assert to_db(rms(copy[onset]) / rms(sound[onset])) == pytest.approx(-6, abs=1.5)
    assert levels_db(copy, 0.8 + 0.1, 75) - levels_db(copy, 1.3, 75) == pytest.approx(8, abs=0.5)


@pytest.mark.parametrize(
    ("options", "expected_db"),
    [("--model", 6), ("--instrument", 0), ("--set latent_1=-1 --model", 3)],
)
def test_only_with_model_does_the_timbre_follow_the_recording(
    resynth, tmp_path, options, expected_db
):
    save_model(tmp_path, synthetic_model())
    ratios = np.arange(1, 9)
    sound = pluck(57, 1, ratios, 6 * (ratios > 1) - to_db(ratios), -10.0)
    first_db, second_db = levels_db(resynth(sound, f"{options} model.vapar"), 0.3, 57, (1, 2))
    assert second_db - first_db + to_db(2) == pytest.approx(expected_db, abs=1.5)


def test_noise_db_scales_the_noise_of_a_strike(resynth, tmp_path):
    save_model(tmp_path, synthetic_model([1], noise_db=-70.0))
    copies = (resynth(pluck(45, 0.5), f"--model model.vapar --set noise_db={x}") for x in (0, -12))
    usual, quieter = (rms(np.diff(copy[:4_800], 3)) for copy in copies)
    assert to_db(quieter / usual) == pytest.approx(-12, abs=0.5)


@pytest.mark.parametrize(
    ("options", "is_struck"),
    [
        ("", True),
        ("--kind sustained", False),
        ("--model model.vapar", True),
        ("--instrument model.vapar", False),
        ("--instrument model.vapar --set articulation=pizz", True),
    ],
)
def test_the_sound_and_the_options_choose_the_method(vapar, tmp_path, options, is_struck):
    pizzicato = synthetic_model(articulation="pizzicato")
    save_model(tmp_path, fixed_model(0.0, decaying_articulations=(pizzicato,)))
    soundfile.write("in.wav", pluck(57, 0.5), RATE_HZ)
    expected = f"Wrote out.wav: 0.5 s{', 1 struck note' * is_struck}\n"
    assert vapar(f"resynth in.wav -o out.wav {options}")[:2] == (0, expected)


def test_what_cannot_be_struck_is_refused_or_resynthesised_as_frames(vapar, tmp_path):
    save_model(tmp_path, synthetic_model())
    burst = np.random.default_rng(0).normal(0, 0.1, 24_000) * np.geomspace(1, 1e-3, 24_000)
    soundfile.write("in.wav", burst, RATE_HZ)
    assert "no notes to strike" in vapar("resynth in.wav -o out.wav --model model.vapar")[2]
    line = "resynth in.wav -o out.wav --model model.vapar --set articulation=muted"
    assert "the model has sustain" in vapar(line)[2]
    assert not (tmp_path / "out.wav").exists()
    assert "treated as sustained" in vapar("resynth in.wav -o out.wav")[2]
    assert abs(to_db(rms(soundfile.read("out.wav")[0]) / rms(burst))) < 2


@pytest.mark.parametrize("make_note", [tone, pluck])
def test_a_chord_gets_a_remark(vapar, make_note):
    for chord in ((60,), (60, 64, 67)):
        soundfile.write("in.wav", sum(make_note(pitch, 0.6) for pitch in chord) / 3, RATE_HZ)
        status, _, stderr = vapar("resynth in.wav -o out.wav")
        assert (status, "follows one pitch" in stderr) == (0, len(chord) > 1)


def test_a_bell_a_melody_and_a_missing_fundamental_are_no_chords():
    no_fundamental = tone(40, levels=0.1 * (np.arange(20) > 0))
    for sound in (pluck(60, 1, BELL_RATIOS), two_plucks(0.6), no_fundamental, np.zeros(9)):
        assert not polyphony.has_chords(sound, RATE_HZ)
    assert polyphony.has_chords(tone(55) + tone(62), RATE_HZ)


def test_resynth_needs_nothing_that_only_training_installs(vapar):
    soundfile.write("in.wav", pluck(57, 0.5), RATE_HZ)
    code = "import sys; sys.modules |= dict.fromkeys(('torch', 'joblib', 'sklearn')); "
    code += "from vapar.cli import main; sys.exit(main('resynth in.wav -o out.wav'.split()))"
    assert b"1 struck note" in subprocess.check_output([sys.executable, "-c", code])
