"""A full disk, a cache that cannot be written, and a process that is killed."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from mido import Message

from harness.player import VAPAR_COMMAND, run_player
from support import RATE_HZ, amplitude_at, tone, wait_until, write_midi
from vapar.base import audio
from vapar.models import container
from vapar.models.training import checkpoint, corpus

resource = pytest.importorskip("resource")
NO_DEVICES = "--device", "null", "--midi", "none"


def file_size_limit(size_bytes):
    """Return subprocess options under which no file can grow past this size, as on a full disk."""
    return {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, size_bytes))
    }


def run_in_subprocess(*arguments, **options):
    """Run a `vapar` command in a new process, and return the finished process."""
    return subprocess.run(
        [*VAPAR_COMMAND, *arguments], capture_output=True, text=True, timeout=300, **options
    )


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg", "mp3"])
def test_a_full_disk_ends_a_render_and_keeps_the_old_file(vapar, suffix):
    write_midi("in.mid", Message("note_on", note=69), Message("note_off", note=69, time=4_800))
    assert vapar("render in.mid -o old.wav --patch bell")[0] == 0  # This fills the kernel cache.
    Path(f"out.{suffix}").write_text("old")
    result = run_in_subprocess(
        "render", "in.mid", "-o", f"out.{suffix}", "--patch", "bell", **file_size_limit(6_000)
    )
    assert (result.returncode, result.stderr) == (
        1,
        f"vapar: cannot write out.{suffix}: File too large\n",
    )
    assert Path(f"out.{suffix}").read_text() == "old"
    assert not list(Path().glob("*.partial"))


def test_a_full_disk_ends_a_recording_but_not_the_sound(dull_patch, tmp_path):
    recording = tmp_path / "recording.wav"
    with run_player(dull_patch, *NO_DEVICES):  # This fills the kernel cache.
        pass
    with run_player(
        dull_patch, *NO_DEVICES, "--record", recording, **file_size_limit(200_000)
    ) as player:
        player.send("/note/on", 57, 127)
        wait_until(lambda: "Recording has stopped: the disk is full" in player.stderr_text())
        player.send("/note/on", 60, 127)
        wait_until(lambda: player.status()["voices"] == 2)
        player.process.terminate()
        assert player.process.wait(20) == 1
        assert (
            f"not whole: the disk is full or gone (File too large). See {recording}"
            in player.stderr_text()
        )
    assert soundfile.info(recording).frames == (200_000 - 44) // 6


@pytest.mark.parametrize("fault", ["unwritable", "full", "damaged"])
def test_kernels_run_whatever_is_wrong_with_the_cache(tmp_path, fault):
    code = (
        "from numba import float64\n"
        "from vapar.base import jit, units\n"
        "from vapar.cli import console\n"
        "from vapar.voices import envelope_grid\n"
        "with console.warnings_as_lines():\n"
        "    midi_to_hz = jit.c_function(units.midi_to_hz.py_func, float64(float64))\n"
        "    print(envelope_grid.ceiling_hz(8e3), midi_to_hz.ctypes(69))\n"
    )
    command = [sys.executable, "-c", code]
    options = {"env": {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}, "text": True}
    if fault == "unwritable":  # A file in the folder's place stops even root from writing.
        (tmp_path / "cache").write_text("")
    if fault == "damaged":
        subprocess.run(command, check=True, **options)
        for file in tmp_path.rglob("*.nbc"):
            file.write_bytes(b"")
    full = file_size_limit(100) if fault == "full" else {}
    result = subprocess.run(command, capture_output=True, **options, **full)
    assert result.stdout == "4000.0 440.0\n"
    assert [line.endswith("folder with room.") for line in result.stderr.splitlines()] == (
        [] if fault == "damaged" else [True]
    )


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff", "caf", "w64", "au", "ogg", "mp3"])
def test_an_output_that_is_never_closed_opens_up_to_its_last_second(tmp_path, suffix):
    path, copy = tmp_path / f"recording.{suffix}", tmp_path / f"copy.{suffix}"
    sound = np.outer(tone(57, 4), [1, 1]).astype(np.float32)
    writer = audio.SoundWriter(path, path, RATE_HZ, 2)
    writer.write(sound[: 3 * RATE_HZ + 30_000])
    writer.sync_to_disk()
    writer.write(sound[3 * RATE_HZ + 30_000 :])
    copy.write_bytes(path.read_bytes())
    writer.close()
    assert len(soundfile.read(path)[0]) == 4 * RATE_HZ
    with pytest.warns() if suffix in ("wav", "aiff", "caf", "au") else np.errstate():
        assert len(audio.read_mono(copy)[0]) > 3 * RATE_HZ
    if suffix != "mp3":  # libsndfile only guesses the length of an unfinished MP3.
        assert amplitude_at(soundfile.read(copy)[0][3 * RATE_HZ - 9_600 :, 0], 220) > 0.15


@pytest.mark.parametrize("has_old_file", [False, True])
def test_after_sigkill_the_recording_opens_and_an_older_one_is_kept(
    dull_patch, tmp_path, has_old_file
):
    if has_old_file:
        (tmp_path / "recording.flac").write_text("old")
    with run_player(dull_patch, *NO_DEVICES, "--record", tmp_path / "recording.flac") as player:
        player.send("/note/on", 57, 127)
        time.sleep(2.5)
        player.process.send_signal(signal.SIGKILL)
    (recording,) = tmp_path.glob("recording.*.partial.flac" if has_old_file else "recording.flac")
    sound = soundfile.read(recording)[0][:, 0]
    assert len(sound) > 1.5 * RATE_HZ
    assert amplitude_at(sound[-9_600:], 220) > 0.1
    assert not has_old_file or (tmp_path / "recording.flac").read_text() == "old"


@pytest.mark.parametrize("kind", ["learned", "anne"])
def test_interrupted_training_resumes_with_no_analysis_to_the_same_model(
    vapar, tmp_path, monkeypatch, kind
):
    monkeypatch.setattr("vapar.models.training.resume_cache.folder", lambda: tmp_path / "kept")
    monkeypatch.setattr(checkpoint, "INTERVAL_S", 0.0)
    line, steps, steps_run = f"train in.wav --steps 12 --kind {kind} -o", checkpoint.steps, []

    def counted_steps(*arguments, stop=None):
        """Yield and record the training steps, and interrupt training at the step `stop`."""
        for step in steps(*arguments):
            if step == stop:
                raise KeyboardInterrupt
            steps_run.append(step)
            yield step

    assert vapar(f"{line} whole.vapar")[0] == 0
    assert not list((tmp_path / "kept").iterdir())
    monkeypatch.setattr(checkpoint, "steps", lambda *arguments: counted_steps(*arguments, stop=8))
    assert vapar(f"{line} resumed.vapar")[0] == 130
    monkeypatch.setattr(checkpoint, "steps", counted_steps)
    # An instrument reads one recording again, for its plots.
    monkeypatch.delattr(corpus, "analyse" if kind == "learned" else "read")
    monkeypatch.delattr("vapar.models.training.kind.score")
    status, _, stderr = vapar(f"{line} resumed.vapar")
    assert (status, "Resuming: 1 file" in stderr) == (0, True)
    # A learned instrument has two networks, and one of them may repeat a step.
    assert len(steps_run) <= (26 if kind == "learned" else 12)
    digests = {
        container.read_metadata(Path(f"{name}.vapar"))["sha256"] for name in ("whole", "resumed")
    }
    assert len(digests) == 1
