"""Contours and paths that are read from recordings and tables."""

import numpy as np
import pytest
import soundfile

from support import RATE_HZ, partials_db, render, steady_engine, tone
from vapar.base.errors import VaparWarning
from vapar.engine import Engine, VaparError
from vapar.patches import curves, patch, pitch_table


def semitones_at(curve, *seconds):
    """Return a contour's values at these times."""
    return np.interp(seconds, np.linspace(0, curve.seconds, len(curve.values)), curve.values[:, 0])


def test_a_recorded_contour_starts_with_its_sound_and_is_keyed_to_its_main_pitch(tmp_path):
    cents = np.interp(np.arange(RATE_HZ) / RATE_HZ, [0, 0.1, 0.4, 1], [-300, -300, 0, 0])
    soundfile.write(tmp_path / "jaru.flac", np.pad(tone(61.3, cents=cents), RATE_HZ // 2), RATE_HZ)
    curve = curves.read_contour(tmp_path / "jaru.flac")
    assert curve.seconds == pytest.approx(1, abs=0.05)
    np.testing.assert_allclose(semitones_at(curve, 0.06, 0.25, 0.7), [-3, -1.5, 0], atol=0.2)


@pytest.mark.parametrize(
    "text",
    [
        "0.5,220\n1,0\n1.5,440\n4,440\n",
        "\ufefftime,f0\r\n0.5,220\r\n1.5,440\r\n\r\n4,440",
        "0.5\t220.0\n1.0\t-220\n1.5\t440\n4\t440\n",
        "Zeit;Hz\n0,5;220,0\n1,5;440\n4;440\n",
    ],
)
def test_a_table_is_read_as_programs_save_it(tmp_path, text):
    (tmp_path / "line.csv").write_bytes(text.encode())
    curve = curves.read_contour(tmp_path / "line.csv")
    np.testing.assert_allclose(semitones_at(curve, 0, 0.5, 3.5), [-12, -6, 0], atol=0.01)


@pytest.mark.parametrize(
    ("text", "expected_error"),
    [
        ("", "needs rows"),
        ("0,220\nloud\n", "line 2"),
        ("1,220\n0,230\n", "order of time"),
        ("time,f0,confidence\n0,220,0.1\n1,230,0.2\n", "no pitch has a confidence"),
        ("0,220\n61,220\n", "over 60 s"),
    ],
)
def test_a_bad_table_is_refused_with_its_name_and_the_cause(tmp_path, text, expected_error):
    (tmp_path / "line.csv").write_text(text)
    with pytest.raises(VaparError, match=f"line.csv.*{expected_error}"):
        curves.read_contour(tmp_path / "line.csv")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "kept_hz"),
    [
        ("time,frequency,confidence\n0,220,0.9\n1,1900,0.04\n2,440,0.6\n", [220, 440]),
        ("time,pitch_confidence,pitch\n0,0.9,220\n1,0.3,90\n2,,440\n", [220, 440]),
        ("Time;Hz;Confidence (%)\n0;220;90,5\n1;90;12\n2;440;77%\n", [220, 440]),
        ("t,f0,voiced_prob,voiced_flag\n0,220,0.2,True\n1,90,0.01,False\n", [220]),
        ("time,f0,voiced_prob\n0,220,0.8\n1,90,0.01\n2,nan,0.01\n", [220]),
        ("time,f0,amplitude\n0,220,0.9\n1,90,0.1\n", [220, 90]),
        ("0,220,0.2\n1,90,0.1\n", [220, 90]),
        ("0,220,64\n1,90,0.1\n", [220, 90]),
    ],
)
def test_rows_of_low_confidence_are_rests(tmp_path, text, kept_hz):
    (tmp_path / "line.csv").write_text(text)
    assert pitch_table.read(tmp_path / "line.csv")[1].tolist() == kept_hz


@pytest.mark.parametrize(("high", "low"), [("0.93", "0.1"), ("True", "False")])
def test_a_confidence_with_no_header_makes_rests_with_a_remark(tmp_path, high, low):
    (tmp_path / "line.csv").write_text(f"0,220,{high}\n1,1900,{low}\n2,440,{high}\n5,440,{high}")
    with pytest.warns(VaparWarning, match="third column"):
        curve = curves.read_contour(tmp_path / "line.csv")
    np.testing.assert_allclose(semitones_at(curve, 0, 1, 2), [-12, -6, 0], atol=0.01)


def test_a_recording_with_no_pitch_is_refused(tmp_path):
    soundfile.write(tmp_path / "quiet.wav", np.zeros(RATE_HZ), RATE_HZ)
    with pytest.raises(VaparError, match="no pitch"):
        curves.read_contour(tmp_path / "quiet.wav")


def test_a_recorded_path_moves_the_timbre_as_the_recording_does(tmp_path):
    player = steady_engine(attack_depth=0, attack_ms=5)
    player.set_latent([-1])
    player.set_latent([1], delay_s=1)
    player.note_on(62)
    soundfile.write(tmp_path / "turn.wav", original := render(player, 2), RATE_HZ)
    engine = steady_engine(walk_distance=1, pitch_wander=0, level_wander=0, attack_depth=0)
    engine.load_path(tmp_path / "turn.wav")
    engine.note_on(62)
    expected_db, actual_db = (
        partials_db(sound[64_000:84_000], 62, 20) - partials_db(sound[16_000:36_000], 62, 20)
        for sound in (original, render(engine, 2))
    )
    assert np.abs(actual_db - expected_db).mean() < 0.4 * np.abs(expected_db).mean()


def test_a_patch_finds_its_contour_and_path_beside_it(tmp_path):
    soundfile.write(tmp_path / "note.wav", tone(60), RATE_HZ)
    (tmp_path / "mine.yaml").write_text("model: violin\ncontour: note.wav\npath: note.wav\n")
    loaded, engine = patch.load(tmp_path / "mine.yaml"), Engine(tmp_path / "mine.yaml")
    assert (loaded.contour.seconds, loaded.path.seconds) == pytest.approx((1, 1), abs=0.06)
    assert (engine.get("gamaka"), engine.get("walk")) == ("contour", "path")
