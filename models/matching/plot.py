"""The plot that compares a recorded note with its FM imitation."""

from matplotlib.figure import Figure

from ...base.jit import Floats
from ..analysis import spectrogram
from ..analysis.timing import RATE_HZ


def comparison_figure(note: Floats, imitation: Floats) -> Figure:
    """Return a figure with the spectrograms of two sounds at RATE_HZ, side by side."""
    figure, seconds = Figure((12, 4.5), layout="constrained"), max(len(note) / RATE_HZ, 0.1)
    panels = figure.subplots(1, 2, sharey=True)
    titles = "recording", "FM patch"
    for panel, title, sound in zip(panels, titles, (note, imitation), strict=True):
        image = panel.imshow(
            spectrogram.compute_db(sound, RATE_HZ, seconds, 500),
            "magma",
            aspect="auto",
            origin="lower",
            extent=(0, seconds, 0, spectrogram.TOP_HZ),
            vmin=spectrogram.FLOOR_DB,
        )
        panel.set(title=title, xlabel="seconds")
    panels[0].set_ylabel("Hz")
    figure.colorbar(image, ax=panels, label="dB")
    return figure
