"""A plot of the singer's and the accompanist's pitch contours."""

from pathlib import Path

import numpy as np

from ...base import atomic_file
from ...base.errors import VaparError
from ...models.tracking.resampler import HOP_S
from ...patches.values import note_name
from .harmony import VOICES

_SUFFIXES = (".png", ".svg", ".pdf")


def check_output(path: Path) -> None:
    """Raise a VaparError unless a plot can be written to this path."""
    atomic_file.check_writable(path)
    if path.suffix.lower() not in _SUFFIXES:
        raise VaparError(f"cannot write {path}: end its name with one of {', '.join(_SUFFIXES)}")


def save(path: Path, rows: np.ndarray, title: str) -> None:
    """Plot an array of `history.Row`s, and save it in the format that the path's suffix names."""
    # matplotlib is slow to import, so it is loaded only when a plot is asked for.
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    times_s = HOP_S * np.arange(1, len(rows) + 1)
    sung_pitches, line_pitches = (
        np.where(p > 0, p, np.nan) for p in (rows["reading"]["pitch"], rows["line_pitches"])
    )
    figure = Figure((min(max(10, times_s[-1] / 2), 60), 4), layout="constrained")
    axes = figure.subplots()
    curves = {"singer": axes.plot(times_s, sung_pitches, color="0.7", linewidth=4)}
    for name, pitches, colour in (
        ("accompanist", line_pitches[:, :VOICES], "tab:red"),
        ("drone", line_pitches[:, VOICES:], "tab:blue"),
    ):
        if np.isfinite(pitches).any():
            curves[name] = axes.plot(times_s, pitches, color=colour, linewidth=1.2)
    handles = [group[0] for group in curves.values()]
    figure.legend(handles, curves, loc="outside upper right", ncols=3)
    axes.set(xlabel="seconds", xlim=(0, times_s[-1]))
    axes.set_title(title.encode(errors="replace").decode(), loc="left", parse_math=False)
    axes.yaxis.set_major_locator(MaxNLocator(14, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(lambda pitch, _: note_name(pitch).removesuffix("+0"))
    axes.grid(color="0.92")
    with atomic_file.atomic_write(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=110)
