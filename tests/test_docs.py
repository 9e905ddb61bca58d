"""The README and the pages under `docs/` agree with the code, and their examples work."""

import re
import shlex
from pathlib import Path

import pytest
import soundfile

from support import rms
from vapar.cli import engine_options, parser
from vapar.cli.commands.patches import parameter_table
from vapar.control.osc.addresses import ADDRESSES
from vapar.control.programs import Programs
from vapar.engine import Engine
from vapar.patches import parameters, patch

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "table",
    [
        parameters.SOUND,
        parameters.FM_PARAMETERS,
        parameters.EFFECT_PARAMETERS,
        parameters.MODULATORS,
        parameters.PART_SETUP,
        parameters.ACCOMPANIST,
    ],
    ids=lambda table: table[0].name,
)
def test_the_parameters_page_has_the_current_table(table):
    assert parameter_table(table) in (ROOT / "docs/parameters.md").read_text()


def test_the_python_example_makes_a_sound(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text())[0])
    assert rms(soundfile.read("phrase.wav")[0]) > 0.02


def test_the_python_page_lists_every_public_member_of_the_engine():
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in vars(Engine) if name[0] != "_" and f"`{name}" not in page] == []


def test_the_example_patches_load_with_their_set_list():
    programs = Programs(engine := Engine(), ROOT / "examples/set-list.yaml")
    programs.select_song(2)
    assert engine.get("attack_ms") == 600
    programs.select_song("Alap")
    assert (engine.get("lfo_1_beats"), engine.get("tuning")) == (4, "just")


def test_the_osc_page_lists_every_address():
    page = (ROOT / "docs/osc.md").read_text()
    assert [a for a in ADDRESSES if f"`{a}`" not in page and not a.startswith("/param/")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_relative_link_leads_to_a_file(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def code_blocks(language):
    """Return the text of every fenced code block in this language, from all pages."""
    pages = "".join(page.read_text() for page in PAGES)
    return re.findall(rf"(?s)```{language}\n(.*?)```", pages)


@pytest.mark.parametrize(
    "line",
    [x for block in code_blocks("sh") for x in block.splitlines() if re.match(r"vapar [^[]*$", x)],
)
def test_each_example_command_parses(line):
    options = parser.build().parse_args(shlex.split(line, comments=True)[1:])
    settings = getattr(options, "set", [])
    assert not settings or sum(map(len, engine_options.settings_by_part(options))) >= len(settings)


@pytest.mark.parametrize("text", code_blocks("yaml"), ids=lambda text: text.split()[0])
def test_each_yaml_example_loads(tmp_path, text):
    is_complete = re.search("(?m)^(model|voice|songs):", text)
    (path := tmp_path / "example.yaml").write_text(
        text if is_complete else f"model: violin\n{text}"
    )
    assert Programs(Engine(), path).songs if text.startswith("songs") else patch.load(path).values


def test_every_source_path_on_the_architecture_page_exists():
    paths = re.findall(r"`([\w/]*\w/|[\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text())
    folders = ROOT, ROOT / "engine/core"
    assert len(paths) > 50
    missing = {path for path in paths if not any((folder / path).exists() for folder in folders)}
    assert missing == {"sine.py"}  # The reader writes this file.
