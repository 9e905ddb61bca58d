"""`vapar play` in a process of its own, on the null device and on JACK."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from harness import jack
from harness.player import VAPAR_COMMAND, run_player
from support import RATE_HZ, amplitude_at, click_size, midi_to_hz, rms, wait_until, write_patch

NO_DEVICES = "--device", "null", "--midi", "none"
ON_JACK = "--device", "system jack"


def stop(player, signal_number=signal.SIGTERM):
    """Send the player a signal, and check that it exits with status 0."""
    player.process.send_signal(signal_number)
    assert player.process.wait(20) == 0


def wait_for_recording(folder, seconds=0.5):
    """Wait until the newest WAV file in the folder has grown by `seconds` of 24-bit stereo."""
    recording = max(folder.rglob("*.wav"), key=os.path.getmtime)
    target_bytes = recording.stat().st_size + seconds * RATE_HZ * 6
    wait_until(lambda: recording.stat().st_size > target_bytes)


def peak_amplitude_at(path, pitch):
    """Return the greatest amplitude at a pitch in any 0.2 s of a recording's left channel."""
    sound = soundfile.read(path)[0][:, 0]
    windows = sound[: len(sound) // 9600 * 9600].reshape(-1, 9600)
    return max(amplitude_at(window, midi_to_hz(pitch)) for window in windows)


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_fades_out_and_closes_the_recording(dull_patch, tmp_path, signal_number):
    with run_player(dull_patch, *NO_DEVICES, "--record", tmp_path / "recording.wav") as player:
        player.send("/note/on", 57, 127)
        wait_for_recording(tmp_path)
        stop(player, signal_number)
        assert "xruns" in player.stderr_text()
    sound = soundfile.read(tmp_path / "recording.wav")[0][:, 0]
    assert peak_amplitude_at(tmp_path / "recording.wav", 57) > 0.1
    assert click_size(sound) < 2e-3
    assert not sound[-200:].any()


def test_without_portaudio_the_demo_says_so_and_leaves_a_wav(tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    with run_player("--demo", "--midi", "none", cwd=tmp_path, env=environment) as player:
        assert player.process.wait(60) == 0
        assert "libportaudio2" in player.stderr_text()
        assert "null device" in player.ready_line
    sound = soundfile.read(tmp_path / "vapar-demo.wav")[0]
    assert len(sound) > 8 * RATE_HZ
    assert rms(sound) > 0.02
    assert np.abs(sound[-RATE_HZ // 4 :]).max() < 1e-4


def test_run_engine_plays_without_importing_torch_or_librosa():
    script = Path(__file__).parents[2] / "run_engine.py"
    command = [
        sys.executable,
        "-X",
        "importtime",
        script,
        *NO_DEVICES,
        "--osc-port=0",
        "--duration=0.1",
    ]
    result = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "ready" in result.stdout
    assert imported & {"numba", "torch", "librosa"} == {"numba"}


def test_the_first_compile_is_announced_and_later_starts_need_none(tmp_path):
    command = [*VAPAR_COMMAND, "play", *NO_DEVICES, "--osc-port=0", "--duration=0"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        first_line = process.stderr.readline()
        process.kill()
    assert "Compiling" in first_line
    subprocess.run(command, check=True, capture_output=True)
    assert b"Compiling" not in subprocess.run(command, check=True, capture_output=True).stderr


def test_osc_plays_on_jack_at_the_servers_rate(jack_server, dull_patch, tmp_path):
    recording = tmp_path / "recording.wav"
    with run_player(dull_patch, *ON_JACK, "--rate", 44_100, "--record", recording) as player:
        assert "JACK" in player.ready_line
        assert "refuses 44100 Hz" in player.stderr_text()
        player.send("/note/on", 69, 127)
        wait_for_recording(tmp_path)
        assert player.ask("/note/on", "A4", 1).address == "/error"
        status = player.status()
        assert (status["voices"], status["load"] > 0) == (1, True)
        player.send("/note/off", 69)
        wait_until(lambda: player.status()["voices"] == 0)
        stop(player)
    assert soundfile.info(recording).samplerate == RATE_HZ
    assert peak_amplitude_at(recording, 69) > 0.1


def record_from_jack(folder):
    """Return half a second of the player's output, as another JACK client records it."""
    code = (
        "import numpy, sounddevice;"
        "numpy.save('output', sounddevice.rec(24000, 48000, 2, device='PortAudio', blocking=True))"
    )
    subprocess.run([sys.executable, "-c", code], cwd=folder, check=True, timeout=60)
    return np.load(folder / "output.npy")


def test_the_sound_reaches_another_jack_client(jack_server, dull_patch, tmp_path):
    with run_player(dull_patch, *ON_JACK, "--set", "pan=1") as player:
        player.send("/note/on", 69, 127)
        left, right = record_from_jack(tmp_path).T
    assert rms(left) < 1e-5
    assert rms(right) > 0.1


@pytest.mark.parametrize("port", ["virtual", "keys"])
def test_a_midi_port_plays_on_jack(jack_server, dull_patch, tmp_path, port):
    backend, recording = mido.Backend(jack.MIDI_BACKEND), tmp_path / "recording.wav"
    with (
        backend.open_output("Keys 88", virtual=True) as named_port,
        run_player(dull_patch, *ON_JACK, "--midi", port, "--record", recording) as player,
    ):
        vapar_ports = [name for name in backend.get_output_names() if "Vapar" in name]
        with backend.open_output(vapar_ports[0]) if port == "virtual" else named_port as keyboard:
            wait_for_recording(tmp_path, 0.1)  # JACK makes a connection at its next period.
            keyboard.send(mido.Message("pitchwheel", pitch=8191))
            keyboard.send(mido.Message("control_change", control=64, value=127))
            keyboard.send(mido.Message("note_on", note=67, velocity=127))
            keyboard.send(mido.Message("note_off", note=67))
            wait_for_recording(tmp_path, 1)
            assert player.status()["voices"] == 1
            keyboard.send(mido.Message("control_change", control=120))
            wait_until(lambda: player.status()["voices"] == 0)
        stop(player)
    assert peak_amplitude_at(recording, 69) > 0.1


def test_devices_lists_jacks_output_and_midi_ports(jack_server):
    with mido.Backend(jack.MIDI_BACKEND).open_output("Keys 88", virtual=True):
        listing = subprocess.check_output([*VAPAR_COMMAND, "devices"], text=True)
    assert "system (JACK" in listing
    assert "Keys 88" in listing


@pytest.mark.parametrize("signal_number", [signal.SIGTERM, signal.SIGKILL])
def test_a_lost_device_is_reported_and_sound_and_midi_resume_with_it(
    jack_server, dull_patch, tmp_path, signal_number
):
    with run_player(dull_patch, *ON_JACK, "--record", tmp_path / "recording.wav") as player:
        player.send("/note/on", 69, 127)
        wait_for_recording(tmp_path)
        jack_server.send_signal(signal_number)
        jack_server.wait(10)
        wait_until(lambda: "device has stopped" in player.stderr_text())
        wait_for_recording(tmp_path)
        with jack.server("--sync"):
            wait_until(lambda: "device is back" in player.stderr_text())
            wait_until(lambda: "MIDI from Vapar" in player.stderr_text())
            assert amplitude_at(record_from_jack(tmp_path)[:, 0], 440) > 0.1
            stop(player)
    assert soundfile.info(tmp_path / "recording.wav").duration > 1


def test_a_controller_that_is_unplugged_ends_its_notes_and_plays_again(jack_server, dull_patch):
    def press_and_count_voices(keyboard):
        """Press the pedal and a key, and return the number of voices that sound."""
        keyboard.send(mido.Message("control_change", control=64, value=127))
        keyboard.send(mido.Message("note_on", note=67))
        return player.status()["voices"]

    with run_player(dull_patch, *ON_JACK) as player:
        open_files = []
        for _ in range(3):
            with mido.Backend(jack.MIDI_BACKEND).open_output("Keys 88", virtual=True) as keyboard:
                wait_until(lambda: press_and_count_voices(keyboard))
            wait_until(lambda: player.status()["voices"] == 0)
            proc_folder = Path(f"/proc/{player.process.pid}")
            open_files.append(
                [len(list((proc_folder / kind).iterdir())) for kind in ("fd", "task")]
            )
        assert player.stderr_text().count("Keys 88 has gone") == 3
    assert open_files[0] == open_files[-1]


def test_an_edited_patch_is_reloaded_and_osc_records_it(dull_patch, tmp_path):
    patch = write_patch(tmp_path, dull_patch, "")
    with run_player(patch, *NO_DEVICES, "--folder", tmp_path, "--channels", 4) as player:
        player.send("/note/on", 60, 127)
        write_patch(tmp_path, dull_patch, "parameters: {transpose_semitones: 9}")
        wait_until(lambda: "Reloaded" in player.stderr_text())
        assert player.ask("/record/start", "recording").address == "/done"
        assert "already" in player.ask("/record/start", "other").params[0]
        wait_for_recording(tmp_path, 1)
        assert player.ask("/record/stop").params == [
            "/record/stop",
            str(tmp_path / "recording.wav"),
        ]
        assert "exists" in player.ask("/record/start", "recording").params[0]
    assert soundfile.info(tmp_path / "recording.wav").channels == 4
    assert peak_amplitude_at(tmp_path / "recording.wav", 69) > 0.1
