"""`vapar train` on plucked notes, alone and beside sustained ones."""

import signal
import sys
from pathlib import Path

import pytest
import soundfile

from harness.strikes import pluck
from support import RATE_HZ, fixed_model, tone
from vapar.cli.commands import train_sustained
from vapar.models import container, model_file
from vapar.models.decaying.model import DecayingModel
from vapar.models.instrument.model import all_articulations, main_articulation
from vapar.models.training import resume_cache


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    """Keep what a run caches in a folder of the test's own, and return that folder."""
    monkeypatch.setattr(resume_cache, "folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


def write_notes(folder, make_note, pitches=(57, 60)):
    """Write a short note for each pitch into a new folder."""
    Path(folder).mkdir()
    for pitch in pitches:
        soundfile.write(f"{folder}/{pitch}.wav", make_note(pitch, 0.5), RATE_HZ)


def load():
    """Return the model that was trained."""
    return model_file.load_instrument(Path("m.vapar"))


def decays_by_articulation():
    """Return whether each articulation of the model that was trained decays."""
    return {x.articulation: isinstance(x, DecayingModel) for x in all_articulations(load())}


def test_plucks_give_a_decaying_model_and_the_options_apply(vapar):
    write_notes("notes", pluck, (55, 57, 60, 62, 64))
    Path("notes/read me.txt").write_text("hello")
    status, output, stderr = vapar("train notes -o m.vapar --steps 5 --credits Åsa --latents 4")
    assert status == 0
    assert output.startswith("Kind: decaying (plucked or struck). If not, give --kind sustained\n")
    assert "Error on 1 note, held out" in output and "MIDI notes 55 to 64" in output
    assert stderr.count("Skipped notes/read me.txt: it is not a sound file") == 1
    assert "--latents has no effect" in stderr
    assert (load().credits, load().held_out) == ("Åsa", ("60.wav",))


def test_kind_overrules_the_sound(vapar, monkeypatch):
    status, output, _ = vapar("train in.wav -o m.vapar --steps 1 --kind decaying")
    assert (status, "Kind:" in output) == (0, False)
    assert container.read_kind(Path("m.vapar")) == "decaying"
    write_notes("notes", pluck, [60])
    monkeypatch.setattr(train_sustained, "train", lambda *_: fixed_model(0.0))
    assert vapar("train notes -o m.vapar --kind sustained")[0] == 0
    assert decays_by_articulation() == {"sustain": False}


def test_one_model_holds_both_kinds_and_plays_the_unnamed_recordings_by_default(vapar):
    write_notes("tremolo", tone, [60])
    write_notes("guitar", pluck, [60])
    output = vapar("train tremolo guitar -o m.vapar --steps 1")[1]
    assert "Kind: sustain is decaying, tremolo is sustained" in output
    assert decays_by_articulation() == {"tremolo": False, "sustain": True}
    assert main_articulation(load()).articulation == "sustain"


def test_each_decaying_articulation_is_kept_and_an_odd_file_is_named(vapar):
    write_notes("muted", pluck)
    write_notes("guitar", pluck)
    soundfile.write("guitar/bowed.wav", tone(64, cents=10 * tone(-40, levels=[1])), RATE_HZ)
    stderr = vapar("train muted guitar -o m.vapar --steps 1")[2]
    assert "guitar/bowed.wav will be learned as decaying with the rest" in stderr
    assert list(decays_by_articulation().items()) == [("sustain", True), ("muted", True)]


def test_an_interrupted_run_resumes_to_the_same_model(vapar, monkeypatch, cache_folder):
    write_notes("notes", pluck)
    line = "train notes -o m.vapar --steps 5 --seed 3"
    assert vapar(line)[0] == 0
    checksum = container.read_metadata(Path("m.vapar"))["sha256"]
    with monkeypatch.context() as patched:
        patched.setattr(model_file, "save", lambda *_: signal.raise_signal(signal.SIGINT))
        assert vapar(line)[0] == 130
    assert "Resuming: 2 file(s)" in vapar(line)[2]
    assert container.read_metadata(Path("m.vapar"))["sha256"] == checksum
    assert not any(cache_folder.iterdir())


def test_an_option_of_another_kind_is_refused(vapar):
    error = vapar("train in.wav -o m.vapar --kind decaying --network jnet")[2]
    assert error == "vapar: --network is for --kind sustained; leave it out\n"


@pytest.mark.parametrize("error", ["ImportError", "OSError"])
@pytest.mark.parametrize("kind", ["learned", "anne"])
def test_a_torch_that_does_not_load_gives_one_line(vapar, tmp_path, monkeypatch, error, kind):
    (tmp_path / "torch.py").write_text(f"raise {error}('libtorch.so:\\nno such file')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "torch", raising=False)
    status, _, stderr = vapar(f"train in.wav -o m.vapar --kind {kind}")
    assert (status, stderr.count("\n")) == (1, 1)
    assert "libtorch.so: no such file" in stderr and "reinstall torch" in stderr
