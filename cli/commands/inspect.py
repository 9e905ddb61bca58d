"""Write a page of plots of a model."""

import argparse
import base64
import html
import io
from pathlib import Path
from typing import Any

from ...base import atomic_file
from ...base.errors import VaparError
from ...base.jit import Floats
from ...engine import Engine
from ...models import model_file
from ...models.analysis import spectrogram
from ...models.decaying import file as decaying_file
from ...models.decaying.model import DecayingModel
from ...models.instrument.model import Model, all_articulations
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
    path = patch.find_model(args.model)
    output = args.output or Path(f"{path.stem}.html")
    if output.suffix.lower() not in (".html", ".htm"):
        raise VaparError(f"cannot write {output}: end its name with .html")
    atomic_file.check_writable(output)
    options.check_not_an_input(output, [path])
    model = model_file.load_instrument(path)
    figures = _sustained_figures(model, path) if isinstance(model, Model) else {}
    articulations = all_articulations(model)
    for each in articulations:
        if isinstance(each, DecayingModel):
            prefix = f"{each.articulation.capitalize()}: " * (len(articulations) > 1)
            figures |= {prefix + title: figure for title, figure in _decaying_figures(each).items()}
    page = _PAGE.format(
        name=html.escape(path.stem),
        facts=_describe(model),
        credits=html.escape(model.credits),
        sections="\n".join(_html_section(*pair) for pair in figures.items()),
    )
    with atomic_file.atomic_write(output) as draft:
        draft.write_text(page, "utf-8", errors="replace")
    print(f"Wrote {output}")


def _describe(model: Model | DecayingModel) -> str:
    """Return the model's kind, its pitch range and its articulations."""
    lowest, highest = model.pitch_range
    kind = decaying_file.KIND
    if isinstance(model, Model):
        kind = f"{model.networks.kind}, {model.networks.latents} latents"
    names = " and ".join(each.articulation for each in all_articulations(model))
    return f"{kind}, learned from MIDI notes {lowest:.0f} to {highest:.0f}, as {names}"


def _decaying_figures(model: DecayingModel) -> dict[str, Any]:
    """Return the figures of one decaying articulation, by title."""
    from ...models.decaying import plots  # matplotlib is slow to import.

    return {
        "Partials across pitch": plots.partials_across_pitch(model),
        "Partials across force": plots.partials_across_force(model),
        "Inharmonicity": plots.inharmonicity(model),
        "Decay and damper": plots.decay_and_damper(model),
        "The strongest axes": plots.strongest_axes(model),
        "Generated notes": plots.generated_notes(model),
    }


def _sustained_figures(model: Model, path: Path) -> dict[str, Any]:
    """Return the figures of the first articulation, by title. One that needs a library is None."""
    from ...models import plots  # matplotlib is slow to import.

    pitch, seconds = map(float, model.samples.note)
    notes_by_velocity = {
        velocity: _render_note(path, model.articulation, pitch, velocity, 9)[
            _RATE_HZ : 2 * _RATE_HZ
        ]
        for velocity in (30, 64, 100, 127)
    }
    try:
        latent_space = plots.latent_space(model)
    except (ImportError, OSError):  # scikit-learn is missing, or does not load.
        latent_space = None
        console.notify(_NO_SKLEARN_MESSAGE)
    return {
        "Envelopes across pitch": plots.envelopes_across_pitch(model),
        "Envelopes across loudness": plots.envelopes_across_loudness(
            model, notes_by_velocity, _RATE_HZ
        ),
        "The latent space, by t-SNE": latent_space,
        "The strongest axes; noise is dotted": plots.strongest_axes(model),
        "Attack, release and body": plots.attack_release_and_body(model),
        "A generated note beside a recorded one": plots.recorded_and_generated(
            model, _render_note(path, model.articulation, pitch, 100, seconds), _RATE_HZ
        ),
    }


def _render_note(
    model: Path, articulation: str, pitch: float, velocity: int, held_s: float
) -> Floats:
    """Return a mono note that is held for `held_s`, and is as long as a plotted spectrogram."""
    engine = Engine(model, rate_hz=_RATE_HZ)
    engine.set("articulation", articulation)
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
