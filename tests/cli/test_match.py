"""`vapar match`, and matching over OSC."""

import re
import subprocess
import sys

import matplotlib.image
import numpy as np
import pytest
import soundfile

from harness import descriptors, jack_singer
from harness.measures import peak_pitches
from harness.player import run_player
from support import RATE_HZ, render, rms, sung_melody, tone
from vapar.engine import Engine


def printed_log_mel_distance(output):
    """Return the log-mel distance that `vapar match` has printed."""
    return float(re.search(r"log-mel (\d+)", output)[1])


def test_a_search_improves_on_the_guess_and_its_patch_plays_at_every_key(vapar):
    levels = 0.05 * np.array([1, 0.3, 2, 1.5, 0.1, 0.4, 0.05, 0.2, 0.01, 0.02])
    soundfile.write("in.wav", note := tone(62.2, levels=levels), RATE_HZ)
    guessed = vapar("match in.wav -o a.yaml --seconds 0")[1]
    searched = vapar("match in.wav -o a.yaml --seconds 3 --imitation i.flac --plot p.png")[1]
    assert "D4, MIDI 62.2" in guessed and printed_log_mel_distance(
        searched
    ) < printed_log_mel_distance(guessed)
    imitation, sine = soundfile.read("i.flac")[0], tone(62.2, levels=[0.1])
    assert descriptors.timbre_distance_db(note, imitation) < 0.5 * descriptors.timbre_distance_db(
        note, sine
    )
    assert rms(imitation) == pytest.approx(rms(note), rel=0.01)
    assert matplotlib.image.imread("p.png").std() > 0.1
    for key in (36, 55, 84):
        (engine := Engine("a.yaml")).note_on(key)
        sound = render(engine, 1)[RATE_HZ // 2 :]
        harmonic_numbers = 2 ** ((np.array(peak_pitches(sound)) - key) / 12)
        assert (
            0.02 < rms(sound) < 0.2
            and np.abs(harmonic_numbers / np.rint(harmonic_numbers) - 1).max() < 0.002
        )
        assert np.gcd.reduce(np.rint(harmonic_numbers).astype(int)) == 1


def test_match_does_not_import_torch(vapar):
    code = "from vapar.cli import main; import sys; "
    code += (
        "sys.exit(main('match in.wav -o a.yaml --seconds 0.1'.split()) or 'torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert Engine("a.yaml").get("fm_key") == pytest.approx(60, abs=0.05)


@pytest.mark.parametrize("seconds", [0.02, 0.5])
def test_an_unpitched_sound_is_matched_with_a_warning(vapar, seconds):
    noise = np.random.default_rng(0).normal(0, 0.1, round(seconds * RATE_HZ))
    soundfile.write("in.wav", noise * np.linspace(1, 0, len(noise)) ** 3, RATE_HZ)
    status, output, _ = vapar("match in.wav -o a.yaml --seconds 0.3")
    assert status == 0 and "that is a guess" in output


def test_a_long_recordings_first_note_is_located(vapar):
    soundfile.write(
        "in.wav", sung_melody((None, 3), (64, 1), (69, 1), (None, 200), rate_hz=8_000), 8_000
    )
    output = vapar("match in.wav -o a.yaml --seconds 0")[1]
    span_s = re.search(r"first note, from (\S+) to (\S+) s", output).groups()
    assert "E4" in output and list(map(float, span_s)) == pytest.approx([3, 4], abs=0.06)


@pytest.mark.parametrize(
    ("line", "expected_error"),
    [
        ("quiet.wav -o a.yaml", "silent"),
        ("in.mid -o a.yaml", "not a sound file"),
        ("in.wav -o a.wav", ".yaml"),
        ("in.wav -o list.yaml", "holds no patch"),
        ("in.wav -o a.yaml --imitation in.wav", "also an input"),
        ("in.wav -o a.yaml --plot a.txt", ".png"),
        ("in.wav -o a.yaml --seconds nan", "give a number"),
    ],
)
def test_a_user_error_gets_one_line_and_writes_nothing(vapar, tmp_path, line, expected_error):
    soundfile.write("quiet.wav", np.full(RATE_HZ, 0.2), RATE_HZ)
    (tmp_path / "list.yaml").write_text("songs: [violin]")
    status, _, stderr = vapar(f"match {line}")
    assert status and expected_error in stderr and stderr.count("\n") == 1
    assert not list(tmp_path.glob("a.*"))


def test_osc_matches_a_file_while_notes_play_and_never_replaces_a_patch(tmp_path):
    soundfile.write(tmp_path / "-reed.wav", tone(62), RATE_HZ)
    (tmp_path / "-reed FM.yaml").write_text("model: oboe")
    with run_player("--device", "null", "--midi", "none", "--folder", tmp_path) as player:
        assert "--listen" in player.ask("/match/input").params[0]
        assert "outside" in player.ask("/match/file", "/etc/hostname").params[0]
        player.send("/match/file", "-reed.wav", 1)
        player.send("/note/on", 60, 100)
        assert player.ask("/patch/save", "meanwhile").params[0] == "/patch/save"
        player.socket.settimeout(240)
        assert player.receive().params == ["/match/file", str(tmp_path / "-reed FM 2.yaml")]
        assert player.ask("/param/fm_key").params[0] == pytest.approx(62, abs=0.05)
        assert player.status()["voices"] == 1
        player.send("/match/file", "-reed.wav", 600)
        player.status()
    assert len(list(tmp_path.iterdir())) == 4


def test_osc_matches_the_microphones_last_seconds(jack_server, tmp_path):
    arguments = "--device", "system jack", "--midi", "none", "--listen", "--folder", tmp_path
    with run_player(*arguments) as player:
        played, _ = jack_singer.play_and_record(sung_melody((None, 0.2), (55, 1)))
        player.socket.settimeout(240)
        assert player.ask("/match/input", 5, 0).params[1].endswith("microphone FM.yaml")
        assert player.ask("/param/fm_key").params[0] == pytest.approx(55, abs=0.1)
    assert not played.any()
