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
QUIET = "--device", "null", "--midi", "none"


def disk_of(size):
    """For a new process: no file of its can grow past this."""
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def run(*words, **options):
    return subprocess.run(
        [*VAPAR_COMMAND, *words], capture_output=True, text=True, timeout=300, **options
    )


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg", "mp3"])
def test_a_full_disk_ends_a_render_and_keeps_the_old_file(vapar, suffix):
    write_midi("in.mid", Message("note_on", note=69), Message("note_off", note=69, time=4_800))
    assert vapar("render in.mid -o old.wav --patch bell")[0] == 0  # compiles
    Path(f"out.{suffix}").write_text("old")
    done = run("render", "in.mid", "-o", f"out.{suffix}", "--patch", "bell", **disk_of(6_000))
    assert (done.returncode, done.stderr) == (
        1,
        f"vapar: cannot write out.{suffix}: File too large\n",
    )
    assert Path(f"out.{suffix}").read_text() == "old"
    assert not list(Path().glob("*.partial"))


def test_a_full_disk_ends_a_recording_but_not_the_sound(dull_patch, tmp_path):
    take = tmp_path / "take.wav"
    with run_player(dull_patch, *QUIET):  # compiles
        pass
    with run_player(dull_patch, *QUIET, "--record", take, **disk_of(200_000)) as player:
        player.send("/note/on", 57, 127)
        wait_until(lambda: "Recording has stopped: the disk is full" in player.stderr_text())
        player.send("/note/on", 60, 127)
        wait_until(lambda: player.status()["voices"] == 2)
        player.process.terminate()
        assert player.process.wait(20) == 1
        assert (
            f"not whole: the disk is full or gone (File too large). See {take}"
            in player.stderr_text()
        )
    assert soundfile.info(take).frames == (200_000 - 44) // 6


@pytest.mark.parametrize("fault", ["closed", "full", "damaged"])
def test_kernels_run_whatever_is_wrong_with_the_cache(tmp_path, fault):
    code = (
        "from numba import float64; from vapar.base import jit;"
        "from vapar.voices import envelope_grid as grid;"
        "from vapar.cli import console\nwith console.remarking():"
        "f = jit.c_function(grid.hertz, float64(float64));"
        "print(grid.ceiling_hz(8e3), f.ctypes(69))"
    )
    command = [sys.executable, "-c", code]
    options = {"env": {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}, "text": True}
    if fault == "closed":  # in a way that stops root too
        (tmp_path / "cache").write_text("")
    if fault == "damaged":
        subprocess.run(command, check=True, **options)
        for file in tmp_path.rglob("*.nbc"):
            file.write_bytes(b"")
    full = disk_of(100) if fault == "full" else {}
    done = subprocess.run(command, capture_output=True, **options, **full)
    assert done.stdout == "4000.0 440.0\n"
    assert [line.endswith("folder with room.") for line in done.stderr.splitlines()] == (
        [] if fault == "damaged" else [True]
    )


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff", "caf", "w64", "au", "ogg", "mp3"])
def test_an_output_that_is_never_closed_opens_up_to_its_last_second(tmp_path, suffix):
    path, copy = tmp_path / f"take.{suffix}", tmp_path / f"copy.{suffix}"
    sound, out = (
        np.outer(tone(57, 4), [1, 1]).astype(np.float32),
        audio.SoundWriter(path, path, RATE_HZ, 2),
    )
    out.write(sound[: 3 * RATE_HZ + 30_000])
    out.sync_to_disk()
    out.write(sound[3 * RATE_HZ + 30_000 :])
    copy.write_bytes(path.read_bytes())
    out.close()
    assert len(soundfile.read(path)[0]) == 4 * RATE_HZ
    with pytest.warns() if suffix in ("wav", "aiff", "caf", "au") else np.errstate():
        assert len(audio.read_mono(copy)[0]) > 3 * RATE_HZ
    if suffix != "mp3":  # which libsndfile alone cuts at a guess
        assert amplitude_at(soundfile.read(copy)[0][3 * RATE_HZ - 9_600 :, 0], 220) > 0.15


@pytest.mark.parametrize("old", [False, True])
def test_after_sigkill_the_recording_opens_and_an_older_one_is_kept(dull_patch, tmp_path, old):
    if old:
        (tmp_path / "take.flac").write_text("old")
    with run_player(dull_patch, *QUIET, "--record", tmp_path / "take.flac") as player:
        player.send("/note/on", 57, 127)
        time.sleep(2.5)
        player.process.send_signal(signal.SIGKILL)
    (take,) = tmp_path.glob("take.*.partial.flac" if old else "take.flac")
    sound = soundfile.read(take)[0][:, 0]
    assert len(sound) > 1.5 * RATE_HZ
    assert amplitude_at(sound[-9_600:], 220) > 0.1
    assert not old or (tmp_path / "take.flac").read_text() == "old"


@pytest.mark.parametrize("kind", ["learned", "anne"])
def test_interrupted_training_resumes_with_no_analysis_to_the_same_model(
    vapar, tmp_path, monkeypatch, kind
):
    monkeypatch.setattr("vapar.models.training.resume_cache.folder", lambda: tmp_path / "kept")
    monkeypatch.setattr(checkpoint, "EVERY_S", 0.0)
    line, steps, done = f"train in.wav --steps 12 --kind {kind} -o", checkpoint.steps, []

    def counted(*arguments, stop=None):
        for step in steps(*arguments):
            if step == stop:
                raise KeyboardInterrupt
            done.append(step)
            yield step

    assert vapar(f"{line} whole.vapar")[0] == 0
    assert not list((tmp_path / "kept").iterdir())
    monkeypatch.setattr(checkpoint, "steps", lambda *given: counted(*given, stop=8))
    assert vapar(f"{line} resumed.vapar")[0] == 130
    monkeypatch.setattr(checkpoint, "steps", counted)
    monkeypatch.delattr(corpus, "read")
    status, _, remarks = vapar(f"{line} resumed.vapar")
    assert (status, "Resuming: 1 file" in remarks) == (0, True)
    assert len(done) <= (26 if kind == "learned" else 12)  # the other network may redo a step
    digests = {container.read_metadata(Path(f"{x}.vapar"))["sha256"] for x in ("whole", "resumed")}
    assert len(digests) == 1
