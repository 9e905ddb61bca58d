"""Reading patch files."""

import shutil

import pytest

from vapar.engine import VaparError
from vapar.patches import parameters, patch


def load_text(tmp_path, text):
    """Write the text to a patch file, and return the loaded patch."""
    (tmp_path / "mine.yaml").write_text(text)
    return patch.load(tmp_path / "mine.yaml")


def test_values_are_read_clamped_and_completed(tmp_path):
    values = load_text(tmp_path, "model: violin\nparameters: {pan: 7, attack_ms: 1e2}").values
    assert (values["pan"], values["attack_ms"], values["release_ms"]) == (1, 100, 0)


def test_a_model_is_found_from_the_patchs_own_folder(dull_patch):
    assert patch.load(dull_patch).model.pitch_range == (40, 90)


def test_a_model_file_is_a_patch_whatever_its_name(tmp_path, dull_patch):
    shutil.copy(dull_patch.with_name("model.vapar"), tmp_path / "mine")
    assert patch.load(tmp_path / "mine").values["attack_ms"] == 0


@pytest.mark.parametrize(
    ("text", "expected_error"),
    [
        ("", "not a patch"),
        ("model: violin\n  pan: [", "line 2"),
        ("\0\1\2", "not text"),
        ("[" * 5000, "YAML"),
        ("format_version: 2\nfuture: 1", "patch format 2.*upgrade"),
        ("format_version: one", "whole number"),
        ("modle: violin", "did you mean 'model'"),
        ("description: quiet", "names no model"),
        ("model: violn", "did you mean 'violin'"),
        ("model: [violin]", "one line of text"),
        ("model: violin\nvoice: granular", "unknown voice kind"),
        ("model: violin\nparameters: 3", "indented lines"),
        ("model: violin\nparameters: {atack_ms: 3}", "did you mean 'attack_ms'"),
        ("model: violin\nparameters: {pan: left}", "finite number"),
        ("model: violin\nparameters: {pan: .nan}", "finite number"),
        ("model: violin\nparameters: {pedal: 1}", "played, not stored"),
        ("model: !!python/name:os.getcwd", "has no meaning"),
    ],
    ids=lambda value: value[:30].encode(),
)
def test_a_bad_patch_gets_one_line_with_its_name(tmp_path, text, expected_error):
    with pytest.raises(VaparError, match=expected_error) as raised:
        load_text(tmp_path, text)
    assert "mine.yaml" in str(raised.value)
    assert "\n" not in str(raised.value)


def test_every_default_is_in_its_range():
    assert all(p.clamp(p.default) == p.default for p in parameters.TABLE)
