"""The matplotlib figures that `vapar inspect` draws of a sustained instrument."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.jit import Floats
from ..base.units import midi_to_hz
from ..voices import envelope_grid
from .analysis import cepstrum, spectrogram
from .instrument.limits import ATTACK_TIMES_S, REGISTERS, RELEASE_STAGE_DB, STAGES
from .instrument.model import Model
from .instrument.networks import make_conditions

_PLOTTED_LATENT_AXES = 6
_PLOTTED_PARTIALS = 30
_NOISE_BAND_HZ = 100


def new_figure(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    """Return a figure and its subplots, row by row."""
    figure = Figure((12, 3.6 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def colour_scale(count: int) -> Floats:
    """Return (count, 4) RGBA colours, from dark to light."""
    return colormaps["viridis"](np.linspace(0, 0.9, count))


def _draw_envelopes(
    subplots: list[Axes], model: Model, latents: Floats, conditions: Floats, labels: list[str]
) -> None:
    """Decode each row of `latents` and `conditions`, and draw its two envelopes.

    The harmonic envelope goes on the first subplot, from the fundamental up. The noise envelope
    goes on the last, dotted. Both are in decibels relative to the tone's level.
    """
    harmonic_db, noise_db = map(cepstrum.to_decibels, model.decode(latents, conditions))
    grid_hz = envelope_grid.POINTS_HZ
    for row, colour in enumerate(colour_scale(len(labels))):
        shown = 0.95 * midi_to_hz(conditions[row, 0]) <= grid_hz
        subplots[0].semilogx(
            grid_hz[shown], harmonic_db[row, shown], color=colour, label=labels[row]
        )
        band_db = noise_db[row, 1:] + 10 * np.log10(_NOISE_BAND_HZ)
        subplots[-1].semilogx(grid_hz[1:], band_db, color=colour, linestyle=":")
    for subplot in subplots:
        subplot.set(xlim=(50, 20_000), ylim=(-100, 10), xlabel="Hz", ylabel="dB")
        subplot.grid(color="0.92")
    subplots[0].legend(fontsize="small")


def envelopes_across_pitch(model: Model) -> Figure:
    """Plot the typical harmonic and noise envelopes at up to five pitches of the model's range."""
    figure, subplots = new_figure(1, 2)
    pitches = np.unique(np.rint(np.linspace(*model.pitch_range, 5))).clip(*model.pitch_range)
    labels = [f"MIDI {pitch:.0f}" for pitch in pitches]
    latents = model.centre_latents(pitches)
    _draw_envelopes(subplots, model, latents, make_conditions(pitches), labels)
    subplots[0].set_title("harmonics")
    subplots[1].set_title(f"noise, in bands of {_NOISE_BAND_HZ} Hz")
    return figure


def envelopes_across_loudness(
    model: Model, audio_by_velocity: dict[int, Floats], rate_hz: int
) -> Figure:
    """Plot the envelopes at the recorded dynamics, beside the partials of rendered notes.

    The caller renders the notes, at the pitch in `model.samples.note`, because the engine adds a
    spectral tilt for velocity that the networks' envelopes do not show.
    """
    figure, (learned, rendered) = new_figure(1, 2)
    dynamics_db = np.unique(np.linspace(*model.dynamic_range_db, 4))
    pitches = np.full(len(dynamics_db), model.samples.note[0]).clip(*model.pitch_range)
    latents = model.centre_latents(pitches, dynamics_db)
    conditions = make_conditions(pitches, 0, dynamics_db)
    labels = [f"{dynamic_db:+.0f} dB" for dynamic_db in dynamics_db]
    _draw_envelopes([learned], model, latents, conditions, labels)
    learned.set_title("the recorded dynamics; noise is dotted")

    colours = colour_scale(len(audio_by_velocity))
    for (velocity, audio), colour in zip(audio_by_velocity.items(), colours, strict=True):
        levels_db = _partial_levels_db(audio, midi_to_hz(pitches[0]), rate_hz)
        numbers = 1 + np.arange(len(levels_db))
        rendered.plot(numbers, levels_db, ".-", color=colour, label=str(velocity))
    rendered.set(title="as played, at equal power", xlabel="partial", ylabel="dB", ylim=(-100, 10))
    rendered.legend(title="velocity", fontsize="small")
    return figure


def _partial_levels_db(audio: Floats, f0_hz: float, rate_hz: int) -> Floats:
    """Return the levels of a steady note's lowest partials, relative to their total power."""
    bin_powers = np.abs(np.fft.rfft(audio * np.hanning(len(audio)))) ** 2
    nearest_partial = np.rint(np.fft.rfftfreq(len(audio), 1 / rate_hz) / f0_hz).astype(int)
    powers = np.bincount(nearest_partial, bin_powers)[1 : _PLOTTED_PARTIALS + 1] + 1e-20
    return 10 * np.log10(powers / powers.sum())


def latent_space(model: Model) -> Figure:
    """Plot a t-SNE map of each network's latents, coloured by pitch. This needs scikit-learn."""
    from sklearn.manifold import TSNE

    figure, subplots = new_figure(1, len(model.networks.cvaes))
    rng = np.random.default_rng(0)
    latents_by_network = np.hsplit(model.samples.latents, [model.networks.cvaes[0].latents])
    titles_by_kind = {"inet": ["harmonics", "noise"], "jnet": ["sum", "difference"]}
    titles = titles_by_kind.get(model.networks.kind, ["both envelopes"])
    for subplot, latents, title in zip(subplots, latents_by_network, titles, strict=False):
        # t-SNE needs at least two dimensions, and points that are not all equal.
        latents = np.pad(latents, ((0, 0), (0, 1)))
        latents = latents + rng.normal(0, 1e-4, latents.shape)
        points = TSNE(perplexity=min(30, len(latents) / 2), random_state=0).fit_transform(latents)
        dots = subplot.scatter(points[:, 0], points[:, 1], c=model.samples.pitches, s=12)
        subplot.set(title=title, xticks=[], yticks=[])
    figure.colorbar(dots, ax=subplots, label="MIDI note")
    return figure


def strongest_axes(model: Model) -> Figure:
    """Plot the envelopes at -2, 0 and 2 standard deviations along the first latent axes."""
    figure, subplots = new_figure(2, _PLOTTED_LATENT_AXES // 2)
    positions = np.array([-2, 0, 2])
    labels = [str(position) for position in positions]
    pitches = np.full(len(positions), model.samples.note[0]).clip(*model.pitch_range)
    for axis, subplot in enumerate(subplots):
        latents = model.centre_latents(pitches) + np.outer(positions, model.axes[axis])
        _draw_envelopes([subplot], model, latents, make_conditions(pitches), labels)
        subplot.set_title(f"latent_{axis + 1}")
    return figure


def attack_release_and_body(model: Model) -> Figure:
    """Plot the attack and release levels of every other register, and the body's response."""
    figure, (attack, release, body) = new_figure(1, 3)
    pitches = np.linspace(*model.pitch_range, REGISTERS)
    release_levels_db = -RELEASE_STAGE_DB * np.arange(STAGES + 1)
    for register, colour in list(enumerate(colour_scale(REGISTERS)))[::2]:
        label = f"MIDI {pitches[register]:.0f}"
        attack.plot(ATTACK_TIMES_S, model.attack.levels_db[register], color=colour, label=label)
        release_times_s = np.cumsum([0, *model.release.seconds[register]])
        release.plot(release_times_s, release_levels_db, color=colour, label=label)
    attack.set(title="attack", xlabel="s", ylabel="dB")
    attack.legend(fontsize="small")
    release.set(title="release", xlabel="s")
    body.semilogx(envelope_grid.POINTS_HZ[1:], model.body_db[1:])
    body.set(title="the body's resonances", xlabel="Hz", xlim=(50, 20_000))
    return figure


def recorded_and_generated(model: Model, generated: Floats, rate_hz: int) -> Figure:
    """Plot the spectrogram of the model's recorded note beside that of the `generated` audio."""
    figure, subplots = new_figure(1, 2)
    spectrograms_db = {
        "recorded": model.samples.spectrogram_db,
        "generated": spectrogram.compute_db(generated, rate_hz),
    }
    for subplot, (title, levels_db) in zip(subplots, spectrograms_db.items(), strict=True):
        draw_spectrogram(subplot, levels_db, f"{title}, MIDI {model.samples.note[0]:.0f}")
    return figure


def draw_spectrogram(subplot: Axes, levels_db: Floats, title: str) -> None:
    """Draw the result of `spectrogram.compute_db`, for its default duration."""
    extent = 0, spectrogram.SECONDS, 0, spectrogram.TOP_HZ / 1000
    image = subplot.imshow(levels_db, "magma", origin="lower", aspect="auto", extent=extent)
    image.set_clim(spectrogram.FLOOR_DB, 0)
    subplot.set(title=title, xlabel="s", ylabel="kHz")
