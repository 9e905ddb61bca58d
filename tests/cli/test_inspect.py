import base64
import io
import re
import sys

import matplotlib.image
import pytest

from support import fixed_model, save_model


def pictures(page):
    found = re.findall(r'base64,([^"]+)', page)
    return [matplotlib.image.imread(io.BytesIO(base64.b64decode(each))) for each in found]


def test_inspect_writes_a_page_of_plots(vapar, tmp_path):
    assert vapar("inspect cello")[:2] == (0, "Wrote cello.html\n")
    page = (tmp_path / "cello.html").read_text()
    assert [picture.std() > 0.05 for picture in pictures(page)] == [True] * 6
    assert "Karoryfer" in page


def test_a_model_that_never_moves_is_drawn_and_its_credits_stay_text(vapar, tmp_path):
    save_model(tmp_path, fixed_model(0.0, credits="<script>琴")).rename("<u>.vapar")
    assert vapar("inspect <u>.vapar -o page.html")[0] == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "&lt;script&gt;琴" in page and "&lt;u&gt;" in page and "<u>" not in page


def test_without_scikit_learn_the_other_plots_are_drawn(vapar, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert "[train]" in vapar("inspect oboe")[2]
    assert len(pictures((tmp_path / "oboe.html").read_text())) == 5


@pytest.mark.parametrize(
    ("line", "words"),
    [("celo", "did you mean 'cello'"), ("in.wav", "not a model"), ("cello -o in.wav", ".html")],
)
def test_a_mistake_is_named(vapar, tmp_path, line, words):
    status, _, remarks = vapar(f"inspect {line}")
    assert (status, words in remarks, list(tmp_path.glob("*.html"))) == (1, True, [])
