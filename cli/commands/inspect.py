"""Write a page of plots of a model."""

import argparse
import base64
import html
import importlib.util
import io
from pathlib import Path
from typing import Any

from ...base import atomic_file
from ...base.errors import VaparError
from ...base.jit import Floats
from ...engine import Engine
from ...models import model_file
from ...models.analysis import spectrogram
from ...patches import patch
from .. import console, options

_RATE_HZ = 48_000
_NO_SKLEARN_MESSAGE = 'The map of the latent space needs scikit-learn: `pip install ".[train]"`.'
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{name}</title>
<style>
body {{ font-family: sans-serif; max-width: 75em; margin: auto }}
img {{ width: 100% }}
</style>
<h1>{name}</h1>
<p>{facts}</p>
<p>{credits}</p>
{sections}
</html>
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar inspect`."""
    parser.add_argument("model", metavar="MODEL", help="a model file, or a factory model")
    help_text = "the page to write (default: the model's name, with .html, in this folder)"
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.html", help=help_text)


def run(args: argparse.Namespace) -> None:
    """Plot a learned model and notes played on it, and write the plots as one HTML page."""
    from ...models import plots  # matplotlib is slow to import.

    path = patch.find_model(args.model)
    output = args.output or Path(f"{path.stem}.html")
    if output.suffix.lower() not in (".html", ".htm"):
        raise VaparError(f"cannot write {output}: end its name with .html")
    atomic_file.check_writable(output)
    options.check_not_an_input(output, [path])
    model = model_file.load(path)
    pitch, seconds = map(float, model.samples.note)
    notes_by_velocity = {
        velocity: _render_note(path, pitch, velocity, 9)[_RATE_HZ : 2 * _RATE_HZ]
        for velocity in (30, 64, 100, 127)
    }
    has_sklearn = importlib.util.find_spec("sklearn")
    figures = {
        "Envelopes across pitch": plots.envelopes_across_pitch(model),
        "Envelopes across loudness": plots.envelopes_across_loudness(
            model, notes_by_velocity, _RATE_HZ
        ),
        "The latent space, by t-SNE": has_sklearn and plots.latent_space(model),
        "The strongest axes; noise is dotted": plots.strongest_axes(model),
        "Attack, release and body": plots.attack_release_and_body(model),
        "A generated note beside a recorded one": plots.recorded_and_generated(
            model, _render_note(path, pitch, 100, seconds), _RATE_HZ
        ),
    }
    if not has_sklearn:
        console.notify(_NO_SKLEARN_MESSAGE)
    lowest, highest = model.pitch_range
    page = _PAGE.format(
        name=html.escape(path.stem),
        facts=f"{model.networks.kind}, {model.networks.latents} latents, "
        f"learned from MIDI notes {lowest:.0f} to {highest:.0f}, "
        f"as {' and '.join(each.articulation for each in model.articulations)}",
        credits=html.escape(model.credits),
        sections="\n".join(_html_section(*pair) for pair in figures.items()),
    )
    with atomic_file.atomic_write(output) as draft:
        draft.write_text(page, "utf-8", errors="replace")
    print(f"Wrote {output}")


def _render_note(model: Path, pitch: float, velocity: int, held_s: float) -> Floats:
    """Return a mono note that is held for `held_s`, and is as long as a plotted spectrogram."""
    engine = Engine(model, rate_hz=_RATE_HZ)
    engine.note_on(pitch, velocity)
    engine.note_off(pitch, delay_s=held_s)
    return engine.render(int(spectrogram.SECONDS * _RATE_HZ)).mean(axis=1)


def _html_section(title: str, figure: Any) -> str:
    """Return a heading with the figure embedded, or with the reason why there is no figure."""
    if not figure:
        return f"<h2>{title}</h2>\n<p>{html.escape(_NO_SKLEARN_MESSAGE)}</p>"
    figure.savefig(image := io.BytesIO(), format="png", dpi=100)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return f'<h2>{title}</h2>\n<img alt="{title}" src="{source}">'
