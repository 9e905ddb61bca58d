import pytest

from harness import text_variants
from vapar.base.errors import VaparWarning
from vapar.engine import VaparError
from vapar.patches import parameters, patch


@pytest.mark.filterwarnings("ignore::vapar.base.errors.Remark")
@pytest.mark.parametrize(
    "form", text_variants.VARIANTS, ids=lambda form: f"{form.kind}: {form.name}"
)
def test_each_form_reads_as_the_clean_file_or_names_the_cause(tmp_path, form):
    path, read = tmp_path / form.kind, text_variants.READERS[form.kind]
    path.write_text(text_variants.CLEAN_TEXTS[form.kind], "utf-8")
    clean = read(path)
    path.write_bytes(form.content)
    if form.expected_error:
        with pytest.raises(VaparError, match=form.expected_error):
            read(path)
    else:
        assert read(path) == clean


def test_a_guessed_code_page_gets_a_remark(tmp_path):
    (tmp_path / "a.yaml").write_bytes("voice: fm\ndescription: Скрипка".encode("cp1251"))
    with pytest.warns(VaparWarning, match="not UTF-8"):
        patch.load(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("Gain_dB=-6,5", -6.5),
        ("lowest_key=Bb-1", 10),
        ("reverb=off", 0),
        ("midi_port=1.10", "1.10"),
    ],
)
def test_a_setting_is_read_as_a_patch_would_be(setting, value):
    assert parameters.parse_setting(setting)[1] == value


@pytest.mark.parametrize("setting", ["gain_db=on", "gain_db=no", "drone=on", "lfo_1_shape=no"])
def test_a_switch_is_not_taken_for_a_level_or_a_choice(setting):
    with pytest.raises(VaparError):
        parameters.parse_setting(setting)


@pytest.mark.parametrize("name", ["con", "NUL.old", "com1", "a:b"])
def test_a_name_that_windows_keeps_is_escaped(tmp_path, name):
    assert "%" in patch.file_name(name)
    assert patch.name_of(tmp_path / f"{patch.file_name(name)}.yaml") == name
