"""`vapar inspect`, which writes a page of plots."""

import base64
import io
import re
import sys

import matplotlib.image
import numpy as np
import pytest

from harness.strikes import BELL_RATIOS, string_ratios, synthetic_model
from support import fixed_model, save_model, to_db
from vapar.cli.commands import inspect
from vapar.models.decaying import plots


def embedded_images(page):
    """Return the images in an HTML page, as arrays of pixels."""
    encoded = re.findall(r'base64,([^"]+)', page)
    return [matplotlib.image.imread(io.BytesIO(base64.b64decode(text))) for text in encoded]


def test_inspect_writes_a_page_of_plots(vapar, tmp_path):
    assert vapar("inspect cello")[:2] == (0, "Wrote cello.html\n")
    page = (tmp_path / "cello.html").read_text()
    # There are six for the bowed notes, and six for the pizzicato.
    assert [image.std() > 0.05 for image in embedded_images(page)] == [True] * 12
    assert "Karoryfer" in page


def test_a_model_that_never_moves_is_drawn_and_its_name_and_credits_are_escaped(vapar, tmp_path):
    save_model(tmp_path, fixed_model(0.0, credits="<script>琴")).rename("<u>.vapar")
    assert vapar("inspect <u>.vapar -o page.html")[0] == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "&lt;script&gt;琴" in page and "&lt;u&gt;" in page and "<u>" not in page


def test_a_decaying_model_gets_its_own_plots(vapar, tmp_path):
    save_model(tmp_path, synthetic_model(BELL_RATIOS, pitch_range=(60.0, 60.0), credits="Åsa"))
    assert vapar("inspect model.vapar")[0] == 0
    page = (tmp_path / "model.html").read_text("utf-8")
    assert [image.std() > 0.05 for image in embedded_images(page)] == [True] * 6
    assert "decaying, learned from MIDI notes 60 to 60" in page and "Åsa" in page


def test_a_mixed_model_s_page_has_each_decaying_articulation(vapar, tmp_path, monkeypatch):
    monkeypatch.setattr(inspect, "_sustained_figures", lambda *_: {"Envelopes": None})
    monkeypatch.setattr(inspect, "_decaying_figures", lambda model: {model.articulation: None})
    decaying = tuple(synthetic_model(articulation=name) for name in ("muted", "pizzicato"))
    save_model(tmp_path, fixed_model(0.0, decaying_articulations=decaying))
    vapar("inspect model.vapar")
    headings = re.findall("<h2>(.*)</h2>", (tmp_path / "model.html").read_text())
    assert headings == ["Envelopes", "Muted: muted", "Pizzicato: pizzicato"]


def test_the_plots_show_a_decaying_model_s_levels_decay_times_and_stretch():
    ratios = string_ratios(8, 1e-3)
    model = synthetic_model(
        ratios, decays_db_per_s=-2.5 * np.arange(1, 9), pitch_range=(57.0, 57.0)
    )
    levels, decays = (axes.lines[0] for axes in plots.partials_across_pitch(model).axes)
    assert levels.get_xdata() == pytest.approx(220 * ratios, rel=1e-4)
    assert np.diff(levels.get_ydata()) == pytest.approx(np.diff(-to_db(ratios)), abs=0.01)
    assert decays.get_ydata() == pytest.approx(8 / np.arange(1, 9), rel=0.01)
    cents = plots.inharmonicity(model).axes[1].lines[0].get_ydata()
    assert cents == pytest.approx(1200 * np.log2(ratios / np.arange(1, 9)), abs=0.1)


def test_without_scikit_learn_the_other_plots_are_drawn(vapar, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.setitem(sys.modules, "sklearn.manifold", None)
    assert "[train]" in vapar("inspect oboe")[2]
    assert len(embedded_images((tmp_path / "oboe.html").read_text())) == 5


@pytest.mark.parametrize(
    ("line", "expected_error"),
    [("celo", "did you mean 'cello'"), ("in.wav", "not a model"), ("cello -o in.wav", ".html")],
)
def test_a_user_error_is_reported_and_writes_no_page(vapar, tmp_path, line, expected_error):
    status, _, stderr = vapar(f"inspect {line}")
    assert (status, expected_error in stderr, list(tmp_path.glob("*.html"))) == (1, True, [])
