"""A note beside its imitation."""

from matplotlib.figure import Figure

from ...base.jit import Floats
from ..analysis import spectrogram
from ..analysis.timing import RATE_HZ


def comparison_figure(note: Floats, imitation: Floats) -> Figure:
    figure, seconds = Figure((12, 4.5), layout="constrained"), max(len(note) / RATE_HZ, 0.1)
    axes = figure.subplots(1, 2, sharey=True)
    for each, title, sound in zip(axes, ("recording", "FM patch"), (note, imitation), strict=True):
        picture = each.imshow(
            spectrogram.compute_db(sound, RATE_HZ, seconds, 500),
            "magma",
            aspect="auto",
            origin="lower",
            extent=(0, seconds, 0, spectrogram.TOP_HZ),
            vmin=spectrogram.FLOOR_DB,
        )
        each.set(title=title, xlabel="seconds")
    axes[0].set_ylabel("Hz")
    figure.colorbar(picture, ax=axes, label="dB")
    return figure
