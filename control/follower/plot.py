"""A picture of the singer's contour and the accompanist's."""

from pathlib import Path

import numpy as np

from ...base import atomic_file
from ...base.errors import VaparError
from ...models.tracking.resampler import HOP_S
from ...patches.values import note_name
from .harmony import VOICES

_SUFFIXES = (".png", ".svg", ".pdf")


def check_output(path: Path) -> None:
    atomic_file.check_writable(path)
    if path.suffix.lower() not in _SUFFIXES:
        raise VaparError(f"cannot write {path}: end its name with one of {', '.join(_SUFFIXES)}")


def save(path: Path, rows: np.ndarray, title: str) -> None:
    """`rows` are the history's."""
    from matplotlib.figure import Figure  # slow to import
    from matplotlib.ticker import MaxNLocator

    times_s = HOP_S * np.arange(1, len(rows) + 1)
    sung, played = (
        np.where(p > 0, p, np.nan) for p in (rows["reading"]["pitch"], rows["line_pitches"])
    )
    figure = Figure((min(max(10, times_s[-1] / 2), 60), 4), layout="constrained")
    axes = figure.subplots()
    drawn = {"singer": axes.plot(times_s, sung, color="0.7", linewidth=4)}
    for name, lines, colour in (
        ("accompanist", played[:, :VOICES], "tab:red"),
        ("drone", played[:, VOICES:], "tab:blue"),
    ):
        if np.isfinite(lines).any():
            drawn[name] = axes.plot(times_s, lines, color=colour, linewidth=1.2)
    figure.legend([lines[0] for lines in drawn.values()], drawn, loc="outside upper right", ncols=3)
    axes.set(xlabel="seconds", xlim=(0, times_s[-1]))
    axes.set_title(title.encode(errors="replace").decode(), loc="left", parse_math=False)
    axes.yaxis.set_major_locator(MaxNLocator(14, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(lambda pitch, _: note_name(pitch).removesuffix("+0"))
    axes.grid(color="0.92")
    with atomic_file.atomic_write(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=110)
