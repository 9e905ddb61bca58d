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
_NO_MAP = 'The map of the latent space needs scikit-learn: `pip install ".[train]"`.'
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
    parser.add_argument("model", metavar="MODEL", help="a model file, or a factory model")
    what = "the page to write (default: the model's name, with .html, in this folder)"
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.html", help=what)


def run(chosen: argparse.Namespace) -> None:
    from ...models import plots  # slow to import

    path = patch.find_model(chosen.model)
    output = chosen.output or Path(f"{path.stem}.html")
    if output.suffix.lower() not in (".html", ".htm"):
        raise VaparError(f"cannot write {output}: end its name with .html")
    atomic_file.check_writable(output)
    options.check_apart(output, [path])
    model = model_file.load(path)
    pitch, seconds = map(float, model.samples.note)
    played = {v: _play(path, pitch, v, 9)[_RATE_HZ : 2 * _RATE_HZ] for v in (30, 64, 100, 127)}
    has_map = importlib.util.find_spec("sklearn")
    figures = {
        "Envelopes across pitch": plots.envelopes_across_pitch(model),
        "Envelopes across loudness": plots.envelopes_across_loudness(model, played, _RATE_HZ),
        "The latent space, by t-SNE": has_map and plots.latent_space(model),
        "The strongest axes; noise is dotted": plots.strongest_axes(model),
        "Attack, release and body": plots.attack_release_and_body(model),
        "A generated note beside a recorded one": plots.recorded_and_generated(
            model, _play(path, pitch, 100, seconds), _RATE_HZ
        ),
    }
    if not has_map:
        console.tell(_NO_MAP)
    lowest, highest = model.pitch_range
    page = _PAGE.format(
        name=html.escape(path.stem),
        facts=f"{model.networks.kind}, {model.networks.latents} latents, "
        f"learned from MIDI notes {lowest:.0f} to {highest:.0f}",
        credits=html.escape(model.credits),
        sections="\n".join(_section(*pair) for pair in figures.items()),
    )
    with atomic_file.atomic_write(output) as draft:
        draft.write_text(page, "utf-8", errors="replace")
    print(f"Wrote {output}")


def _play(model: Path, pitch: float, velocity: int, seconds: float) -> Floats:
    engine = Engine(model, rate_hz=_RATE_HZ)
    engine.note_on(pitch, velocity)
    engine.note_off(pitch, delay_s=seconds)
    return engine.render(int(spectrogram.SECONDS * _RATE_HZ)).mean(axis=1)


def _section(title: str, figure: Any) -> str:
    if not figure:
        return f"<h2>{title}</h2>\n<p>{html.escape(_NO_MAP)}</p>"
    figure.savefig(image := io.BytesIO(), format="png", dpi=100)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return f'<h2>{title}</h2>\n<img alt="{title}" src="{source}">'
