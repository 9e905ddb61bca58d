"""The table of voice kinds, and all that follows from its rows."""

import pytest

from vapar.cli import main
from vapar.engine import VaparError
from vapar.patches import patch, saving, set_list
from vapar.patches.voice_kinds import VOICE_KINDS, VoiceKind


@pytest.fixture
def new_kind_patch(monkeypatch, tmp_path):
    """Add a row for a kind with no model, and return a patch file that names the kind."""
    monkeypatch.setitem(VOICE_KINDS, "organ", VoiceKind("organ", "an organ"))
    (tmp_path / "mine.yaml").write_text("voice: organ\ndescription: Drawbars\n")
    return tmp_path / "mine.yaml"


def test_a_new_row_lets_a_patch_load_and_save(new_kind_patch, tmp_path):
    loaded = patch.load(new_kind_patch)
    saving.save_patch(tmp_path / "copy.yaml", loaded, loaded.values)
    for each in (loaded, patch.load(tmp_path / "copy.yaml")):
        assert (each.voice, each.voice_model) == ("organ", None)


def test_a_new_row_lets_a_factory_patch_be_listed(new_kind_patch, monkeypatch, capsys):
    monkeypatch.setattr(patch, "FACTORY", new_kind_patch.parent)
    assert main(["patches"]) == 0
    assert capsys.readouterr().out == "mine: Drawbars\n  Organ, with no model\n"


@pytest.mark.parametrize("key", ["model", "morph_model", "path"])
def test_a_key_that_the_row_does_not_allow_is_refused(new_kind_patch, key):
    new_kind_patch.write_text(f"voice: organ\n{key}: violin\n")
    with pytest.raises(VaparError, match=f"line 2: an organ patch has no {key};"):
        patch.load(new_kind_patch)


@pytest.mark.parametrize(
    ("song", "voice", "model_field"),
    [
        ("violin", "learned", "model"),
        ("canne", "spectral", "spectra"),
        ("bell", "fm", None),
        ("anne", "fm", None),
        ("{patch: violin, voice: fm}", "fm", None),
        ("{patch: violin, model: canne}", "spectral", "spectra"),
        ("{patch: canne, voice: organ}", "organ", None),
        ("{patch: mine, model: violin}", "learned", "model"),
        ("{patch: mine, effect: anne}", "organ", None),
    ],
)
def test_the_voice_and_its_model_agree(new_kind_patch, tmp_path, song, voice, model_field):
    (tmp_path / "set.yaml").write_text(f"songs: [{song}]")
    loaded = set_list.read_set_list(tmp_path / "set.yaml", patch.PatchReader())[0].patch
    assert loaded.voice == voice
    filled_fields = [name for name in ("model", "spectra") if getattr(loaded, name)]
    assert filled_fields == ([model_field] if model_field else [])
    assert loaded.voice_model is (getattr(loaded, model_field) if model_field else None)


@pytest.mark.parametrize("fields", [{"voice": "fm"}, {"voice": "spectral"}, {"model": None}])
def test_a_change_that_leaves_the_voice_wrong_is_refused(fields):
    with pytest.raises(ValueError, match="cannot play"):
        patch.load("violin").with_change(patch.PatchChange(fields))
