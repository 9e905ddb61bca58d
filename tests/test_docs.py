import re
from pathlib import Path

import pytest
import soundfile

from support import rms
from vapar.cli.patches import parameter_table
from vapar.control.osc.addresses import METHODS
from vapar.control.programs import Programs
from vapar.engine import Engine
from vapar.patches import parameters

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "table", ["SOUND", "OF_FM", "OF_EFFECT", "MODULATORS", "STAGE", "ACCOMPANIST"]
)
def test_the_parameters_page_has_the_present_table(table):
    assert parameter_table(getattr(parameters, table)) in (ROOT / "docs/parameters.md").read_text()


def test_the_python_example_makes_a_sound(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text())[1])
    assert rms(soundfile.read("phrase.wav")[0]) > 0.02


def test_the_python_page_lists_the_whole_engine():
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in vars(Engine) if name[0] != "_" and f"`{name}" not in page] == []


def test_the_example_patches_load_with_their_set_list():
    programs = Programs(engine := Engine(), ROOT / "examples/set-list.yaml")
    programs.choose(2)
    assert engine.get("attack_ms") == 600
    programs.choose("Alap")
    assert (engine.get("lfo_1_beats"), engine.get("tuning")) == (4, "just")


def test_the_osc_page_lists_every_address():
    page = (ROOT / "docs/osc.md").read_text()
    assert [a for a in METHODS if f"`{a}`" not in page and not a.startswith("/param/")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
