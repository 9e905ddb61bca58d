"""`vapar inspect`, which writes a page of plots."""

import base64
import io
import re
import sys

import matplotlib.image
import pytest

from support import fixed_model, save_model


def embedded_images(page):
    """Return the images in an HTML page, as arrays of pixels."""
    encoded = re.findall(r'base64,([^"]+)', page)
    return [matplotlib.image.imread(io.BytesIO(base64.b64decode(text))) for text in encoded]


def test_inspect_writes_a_page_of_plots(vapar, tmp_path):
    assert vapar("inspect cello")[:2] == (0, "Wrote cello.html\n")
    page = (tmp_path / "cello.html").read_text()
    assert [image.std() > 0.05 for image in embedded_images(page)] == [True] * 6
    assert "Karoryfer" in page


def test_a_model_that_never_moves_is_drawn_and_its_name_and_credits_are_escaped(vapar, tmp_path):
    save_model(tmp_path, fixed_model(0.0, credits="<script>琴")).rename("<u>.vapar")
    assert vapar("inspect <u>.vapar -o page.html")[0] == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "&lt;script&gt;琴" in page and "&lt;u&gt;" in page and "<u>" not in page


def test_without_scikit_learn_the_other_plots_are_drawn(vapar, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert "[train]" in vapar("inspect oboe")[2]
    assert len(embedded_images((tmp_path / "oboe.html").read_text())) == 5


@pytest.mark.parametrize(
    ("line", "expected_error"),
    [("celo", "did you mean 'cello'"), ("in.wav", "not a model"), ("cello -o in.wav", ".html")],
)
def test_a_user_error_is_reported_and_writes_no_page(vapar, tmp_path, line, expected_error):
    status, _, stderr = vapar(f"inspect {line}")
    assert (status, expected_error in stderr, list(tmp_path.glob("*.html"))) == (1, True, [])
