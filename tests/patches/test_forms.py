"""The many ways in which users type and save patches, set lists, tunings and tables."""

import pytest

from harness.formats import text_variants
from vapar.base.errors import VaparWarning
from vapar.engine import VaparError
from vapar.patches import parameters, patch


@pytest.mark.filterwarnings("ignore::vapar.base.errors.VaparWarning")
@pytest.mark.parametrize(
    "variant", text_variants.VARIANTS, ids=lambda variant: f"{variant.kind}: {variant.name}"
)
def test_each_variant_reads_as_the_clean_file_or_names_the_cause(tmp_path, variant):
    path, read = tmp_path / variant.kind, text_variants.READERS[variant.kind]
    path.write_text(text_variants.CLEAN_TEXTS[variant.kind], "utf-8")
    clean = read(path)
    path.write_bytes(variant.content)
    if variant.expected_error:
        with pytest.raises(VaparError, match=variant.expected_error):
            read(path)
    else:
        assert read(path) == clean


def test_a_guessed_code_page_gets_a_warning(tmp_path):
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
def test_a_name_that_windows_reserves_is_escaped(tmp_path, name):
    assert "%" in patch.file_name(name)
    assert patch.name_of(tmp_path / f"{patch.file_name(name)}.yaml") == name
