"""`vapar pitch`, `vapar follow` and `vapar play --follow`."""

import os
import re
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from pythonosc.osc_message import OscMessage

from harness import jack_singer
from harness.measures import cents_off
from harness.player import VAPAR_COMMAND, run_player
from support import RATE_HZ, amplitude_at, midi_to_hz, rms, sung_melody, tone, wait_until
from vapar.cli import parser
from vapar.patches import parameters

NO_DEVICES = "--device", "null", "--midi", "none"


@pytest.fixture
def held_note(tmp_path):
    """Return the path of a recording in which a singer holds A3 for a minute."""
    soundfile.write(tmp_path / "a.wav", sung_melody((None, 0.1), (57, 60), rate_hz=16_000), 16_000)
    return tmp_path / "a.wav"


def test_pitch_writes_a_row_every_4_ms(vapar):
    soundfile.write("song.flac", sung_melody((None, 0.5), (57, 0.5), rate_hz=16_000), 16_000)
    assert vapar("pitch song.flac -o out.csv")[0] == 0
    assert Path("out.csv").read_text().startswith("seconds,hz,confidence\n")
    seconds, hz, confidence = np.loadtxt("out.csv", delimiter=",", skiprows=1).T
    assert seconds == pytest.approx(0.004 * np.arange(1, 251))
    assert not hz[seconds <= 0.5].any()
    assert hz[seconds > 0.55] == pytest.approx(220, abs=1)
    assert confidence[seconds < 0.5].max() < 0.5 < confidence[seconds > 0.55].min()


def test_a_files_channel_can_be_chosen(vapar):
    soundfile.write("two.wav", np.column_stack([tone(57), tone(64)]), RATE_HZ)
    vapar("pitch two.wav -o out.csv --input-channel 2")
    assert np.loadtxt("out.csv", delimiter=",", skiprows=1)[-1, 1] == pytest.approx(329.6, abs=1)


def test_follow_writes_the_accompaniment_the_mix_and_a_plot(vapar):
    line = "follow in.wav -o out.wav --mix mix.flac --plot p.svg --set interval_semitones=7"
    assert vapar(line)[0] == 0
    accompaniment, mix = (soundfile.read(name)[0][:, 0] for name in ("out.wav", "mix.flac"))
    assert abs(np.median(cents_off(accompaniment[9600:RATE_HZ], 67))) < 5
    assert amplitude_at(accompaniment[:RATE_HZ], midi_to_hz(60)) < 0.01
    assert amplitude_at(mix[:RATE_HZ], midi_to_hz(60)) > 0.1
    assert RATE_HZ < len(accompaniment) == len(mix) < 2 * RATE_HZ
    assert not accompaniment[-100:].any()
    assert all(word in Path("p.svg").read_text() for word in ("singer", "accompanist", "G4"))


def test_follow_plays_the_last_answer_and_then_ends_the_drone(vapar):
    _, output, _ = vapar("follow in.wav -o out.wav --patch answer --set drone=fifth --set tonic=D")
    sound = soundfile.read("out.wav")[0][:, 0]
    assert amplitude_at(sound[round(1.7 * RATE_HZ) : round(2.3 * RATE_HZ)], midi_to_hz(60)) > 0.01
    assert not sound[-100:].any()
    assert "D3" in output


def test_follow_ends_the_tanpura_too(vapar):
    _, output, _ = vapar("follow in.wav -o out.wav --patch tanpura --set tonic=1.5")
    sound = soundfile.read("out.wav")[0][:, 0]
    assert rms(sound[:RATE_HZ]) > 0.005
    assert np.abs(sound[-100:]).max() < 1e-6
    assert "C#3+0" in output


def test_an_unsure_scale_is_marked(vapar):
    assert vapar("follow in.wav -o out.wav --patch harmony --set tonic=C")[1].endswith("?\n")


def test_the_help_names_every_way_and_drone_and_its_settings_work(capsys):
    with pytest.raises(SystemExit):
        parser.build().parse_args(["follow", "--help"])
    text = capsys.readouterr().out
    assert all(word in text for word in (*parameters.ACCOMPANY_MODES[1:], *parameters.DRONES[1:]))
    settings = re.findall(r"(?m)^  --set ([a-z]\S+)", text)
    assert [parameters.parse_setting(each)[0] for each in settings] == ["tonic", "scale", "drone"]


def test_the_scales_are_listed(vapar):
    assert "65. mechakalyani, kalyani" in vapar("patches --scales")[1]


@pytest.mark.parametrize("frames", [1, RATE_HZ])
def test_silence_gets_silence_and_a_message(vapar, frames):
    soundfile.write("none.wav", np.zeros(frames), RATE_HZ)
    assert vapar("pitch none.wav -o out.csv")[0] == 0
    status, _, stderr = vapar("follow none.wav -o out.wav --plot p.png")
    assert (status, "No singing" in stderr) == (0, True)
    assert not soundfile.read("out.wav")[0].any()


@pytest.mark.parametrize(
    ("line", "expected_error"),
    [
        ("pitch in.mid -o out.csv", "not a sound file"),
        ("pitch in.wav -o in.wav", "also an input"),
        ("pitch in.wav -o out.csv --input-channel 2", "no channel 2"),
        ("follow in.wav -o out.wav --mix in.wav", "also an input"),
        ("follow in.wav -o out.wav --mix ./out.wav", "different names"),
        ("follow in.wav -o out.wav --plot out.txt", ".png"),
        ("follow in.wav -o out.wav --set scale=dorain", "'dorian'"),
        ("play --osc-port 0 --device null --input gone.wav", "gone.wav"),
        ("play --osc-port 0 --device null --input in.wav --record in.wav", "also an input"),
        ("play --monitor", "--input"),
    ],
)
def test_a_user_error_gets_one_line_and_writes_nothing(vapar, line, expected_error):
    status, _, stderr = vapar(line)
    assert (status, stderr.count("\n"), expected_error in stderr) == (1, 1, True)
    assert sorted(os.listdir()) == ["in.mid", "in.wav"]


@pytest.mark.parametrize(
    "library", ["raise OSError('not found')", "query_devices = list; _initialized = 0"]
)
def test_with_no_input_device_the_error_suggests_an_input_file(tmp_path, library):
    (tmp_path / "sounddevice.py").write_text(library)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    command = [*VAPAR_COMMAND, "play", "--follow", "--osc-port=0"]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "no input device" in result.stderr
    assert "--input FILE" in result.stderr


@pytest.mark.parametrize("monitor", [False, True])
def test_following_an_input_file_stops_at_its_end(tmp_path, monitor):
    song, recording = tmp_path / "song.wav", tmp_path / "recording.wav"
    soundfile.write(song, sung_melody((None, 0.2), (57, 1.5), rate_hz=44_100), 44_100)
    arguments = "--follow", "--input", song, "--record", recording, "--set", "interval_semitones=7"
    with run_player(*NO_DEVICES, *arguments, *["--monitor"] * monitor) as player:
        assert player.process.wait(30) == 0
        assert "input" in player.stderr_text()
    sound = soundfile.read(recording)[0][RATE_HZ // 2 : 3 * RATE_HZ // 2, 0]
    assert amplitude_at(sound, midi_to_hz(64)) > 0.005
    assert (amplitude_at(sound, 220) > 0.05) == monitor


def test_osc_switches_the_mode_sets_the_key_and_reports_the_singer(held_note):
    with run_player(*NO_DEVICES, "--input", held_note) as player:
        wait_until(lambda: player.status()["sung_hz"] == pytest.approx(220, abs=1))
        player.send("/param/tonic", "A")
        player.send("/param/scale", 0, 2, 3.5, 7)
        player.send("/param/drone", "fifth")
        player.send("/patch/load", "harmony")
        wait_until(lambda: player.status()["voices"] == 4)
        status = player.status()
        assert (status["tonic_hz"], status["scale"]) == (220, "0 2 3.5 7")
        assert status["input_db"] == pytest.approx(-21, abs=1)
        assert player.ask("/param/accompany").params == ["harmony"]
        player.process.terminate()
        player.process.wait(20)
        assert "sung A3" in player.stderr_text()


def test_a_subscriber_gets_the_readings_until_it_unsubscribes(held_note):
    with (
        run_player(*NO_DEVICES, "--input", held_note, "--set", "accompany=off") as player,
        socket.socket(type=socket.SOCK_DGRAM) as subscriber,
    ):
        subscriber.bind(("127.0.0.1", 0))
        subscriber.settimeout(10)
        wait_until(lambda: player.status()["sung_hz"])
        player.send("/singer/subscribe", subscriber.getsockname()[1])
        message = [OscMessage(subscriber.recv(99)) for _ in range(100)][-1]
        assert message.address == "/singer"
        assert message.params[:3] == pytest.approx([220, 1, -21], rel=0.05)
        player.send("/singer/unsubscribe", subscriber.getsockname()[1])
        assert player.status()["voices"] == 0
        subscriber.settimeout(0.5)
        with pytest.raises(TimeoutError):
            for _ in range(1000):
                subscriber.recv(99)
        assert player.ask("/singer/subscribe", 70_000).address == "/error"
        assert player.ask("/singer/subscribe").address == "/singer"


def test_without_a_singer_a_patch_and_a_subscription_say_what_to_do():
    with run_player("harmony", *NO_DEVICES) as player:
        assert "add --follow" in player.stderr_text()
        assert "--follow" in player.ask("/singer/subscribe").params[0]


@pytest.mark.parametrize("channel", [1, 2])
def test_play_follows_a_microphone_on_jack(jack_server, channel):
    arguments = "--device", "system jack", "--midi", "none", "--input-channel", channel
    with run_player(*arguments, "--set", "interval_semitones=12") as player:
        played, _ = jack_singer.play_and_record(
            sung_melody((None, 0.3), (55, 1), (60, 1), (None, 1)), channel
        )
        assert player.status()["voices"] == 0
    assert abs(np.median(cents_off(played[RATE_HZ // 2 : RATE_HZ], 67))) < 10
    assert abs(np.median(cents_off(played[3 * RATE_HZ // 2 : 2 * RATE_HZ], 72))) < 10
    assert rms(played[-RATE_HZ // 4 :]) < 1e-5


def test_the_input_may_be_on_another_device_which_may_vanish(jack_server, tmp_path):
    arguments = "--input-device", "system jack", "--record", tmp_path / "recording.wav"
    with run_player(*NO_DEVICES, *arguments) as player:
        jack_singer.play_and_record(sung_melody((None, 0.3), (55, 2)))
        jack_server.terminate()
        wait_until(lambda: "input device has stopped" in player.stderr_text())
        wait_until(lambda: player.status()["voices"] == 0)
        player.process.terminate()
        assert player.process.wait(20) == 0
    sound = soundfile.read(tmp_path / "recording.wav")[0][:, 0]
    loud = np.flatnonzero(np.abs(sound) > 0.02)
    assert abs(np.median(cents_off(sound[loud[0] :][:RATE_HZ], 55))) < 10


def test_a_channel_that_the_device_lacks_is_named(jack_server):
    command = [
        *VAPAR_COMMAND,
        "play",
        "--osc-port=0",
        "--input-device=system jack",
        "--input-channel=9",
    ]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, "no channel 9" in result.stderr) == (1, True)


def test_a_very_quiet_recording_is_raised_and_tracked(vapar):
    soundfile.write("quiet.wav", tone(60) / 3_000 + 0.01, RATE_HZ, "FLOAT")
    assert "very quiet" in vapar("pitch quiet.wav -o out.csv")[2]
    hz = np.loadtxt("out.csv", delimiter=",", skiprows=1)[20:, 1]
    assert hz == pytest.approx(261.6, abs=1)
