"""Pictures of a model."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.jit import Floats
from ..voices import envelope_grid
from .analysis import cepstrum, spectrogram
from .instrument.model import ATTACK_TIMES_S, REGISTERS, RELEASE_STAGE_DB, STAGES, Model
from .instrument.networks import make_conditions

_SHOWN_AXES = 6
_NOISE_BAND_HZ = 100


def _figure(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    figure = Figure((12, 3.6 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def _colours(count: int) -> Floats:
    return colormaps["viridis"](np.linspace(0, 0.9, count))


def _draw_envelopes(
    axes: list[Axes], model: Model, latents: Floats, conditions: Floats, labels: list[str]
) -> None:
    """The harmonic ones on the first axes, and the noise's on the last, both against the tone."""
    harmonic_db, noise_db = map(cepstrum.to_decibels, model.decode(latents, conditions))
    for row, colour in enumerate(_colours(len(labels))):
        played = 0.95 * envelope_grid.midi_to_hz(conditions[row, 0]) <= envelope_grid.POINTS_HZ
        hz, own_db = envelope_grid.POINTS_HZ[played], harmonic_db[row, played]
        axes[0].semilogx(hz, own_db, color=colour, label=labels[row])
        band_db = noise_db[row, 1:] + 10 * np.log10(_NOISE_BAND_HZ)
        axes[-1].semilogx(envelope_grid.POINTS_HZ[1:], band_db, color=colour, linestyle=":")
    for each in axes:
        each.set(xlim=(50, 20_000), ylim=(-100, 10), xlabel="Hz", ylabel="dB")
        each.grid(color="0.92")
    axes[0].legend(fontsize="small")


def envelopes_across_pitch(model: Model) -> Figure:
    figure, axes = _figure(1, 2)
    pitches = np.unique(np.rint(np.linspace(*model.pitch_range, 5))).clip(*model.pitch_range)
    labels = [f"MIDI {pitch:.0f}" for pitch in pitches]
    _draw_envelopes(axes, model, model.centre(pitches), make_conditions(pitches), labels)
    axes[0].set_title("harmonics")
    axes[1].set_title(f"noise, in bands of {_NOISE_BAND_HZ} Hz")
    return figure


def envelopes_across_loudness(model: Model, played: dict[int, Floats], rate_hz: int) -> Figure:
    """`played` has a note for each of some velocities, since the tilt is the engine's to add."""
    figure, (learned, heard) = _figure(1, 2)
    dynamics_db = np.unique(np.linspace(*model.dynamic_range_db, 4))
    pitches = np.full(len(dynamics_db), model.samples.note[0]).clip(*model.pitch_range)
    latents, conditions = (
        model.centre(pitches, dynamics_db),
        make_conditions(pitches, 0, dynamics_db),
    )
    _draw_envelopes([learned], model, latents, conditions, [f"{d:+.0f} dB" for d in dynamics_db])
    learned.set_title("the recorded dynamics; noise is dotted")
    for (velocity, sound), colour in zip(played.items(), _colours(len(played)), strict=True):
        power = np.abs(np.fft.rfft(sound * np.hanning(len(sound)))) ** 2
        numbers = np.rint(
            np.fft.rfftfreq(len(sound), 1 / rate_hz) / envelope_grid.midi_to_hz(pitches[0])
        )
        partials = np.bincount(numbers.astype(int), power)[1:31] + 1e-20
        levels_db = 10 * np.log10(partials / partials.sum())
        heard.plot(1 + np.arange(len(partials)), levels_db, ".-", color=colour, label=str(velocity))
    heard.set(title="as played, at equal power", xlabel="partial", ylabel="dB", ylim=(-100, 10))
    heard.legend(title="velocity", fontsize="small")
    return figure


def latent_space(model: Model) -> Figure:
    """Needs scikit-learn."""
    from sklearn.manifold import TSNE

    figure, axes = _figure(1, len(model.networks.cvaes))
    random, samples = np.random.default_rng(0), model.samples
    halves = np.hsplit(samples.latents, [model.networks.cvaes[0].latents])
    titles = {"inet": ("harmonics", "noise"), "jnet": ("sum", "difference")}
    for each, latents, title in zip(
        axes, halves, titles.get(model.networks.kind, ["both envelopes"]), strict=False
    ):
        latents = np.pad(latents, ((0, 0), (0, 1)))  # t-SNE needs two axes, and points that differ
        latents = latents + random.normal(0, 1e-4, latents.shape)
        points = TSNE(perplexity=min(30, len(latents) / 2), random_state=0).fit_transform(latents)
        dots = each.scatter(points[:, 0], points[:, 1], c=samples.pitches, s=12)
        each.set(title=title, xticks=[], yticks=[])
    figure.colorbar(dots, ax=axes, label="MIDI note")
    return figure


def strongest_axes(model: Model) -> Figure:
    figure, axes = _figure(2, _SHOWN_AXES // 2)
    steps = np.array([-2, 0, 2])
    pitches = np.full(len(steps), model.samples.note[0]).clip(*model.pitch_range)
    for number, each in enumerate(axes):
        latents = model.centre(pitches) + np.outer(steps, model.axes[number])
        _draw_envelopes([each], model, latents, make_conditions(pitches), [str(s) for s in steps])
        each.set_title(f"latent_{number + 1}")
    return figure


def attack_release_and_body(model: Model) -> Figure:
    figure, (attack, release, body) = _figure(1, 3)
    pitches = np.linspace(*model.pitch_range, REGISTERS)
    for row, colour in list(enumerate(_colours(REGISTERS)))[::2]:
        style = {"color": colour, "label": f"MIDI {pitches[row]:.0f}"}
        attack.plot(ATTACK_TIMES_S, model.attack.levels_db[row], **style)
        ends_s = np.cumsum([0, *model.release.seconds[row]])
        release.plot(ends_s, -RELEASE_STAGE_DB * np.arange(STAGES + 1), **style)
    attack.set(title="attack", xlabel="s", ylabel="dB")
    attack.legend(fontsize="small")
    release.set(title="release", xlabel="s")
    body.semilogx(envelope_grid.POINTS_HZ[1:], model.body_db[1:])
    body.set(title="the body's resonances", xlabel="Hz", xlim=(50, 20_000))
    return figure


def recorded_and_generated(model: Model, sound: Floats, rate_hz: int) -> Figure:
    figure, axes = _figure(1, 2)
    pictures = {
        "recorded": model.samples.note_db,
        "generated": spectrogram.compute_db(sound, rate_hz),
    }
    extent = 0, spectrogram.SECONDS, 0, spectrogram.TOP_HZ / 1000
    for each, (title, levels_db) in zip(axes, pictures.items(), strict=True):
        image = each.imshow(levels_db, "magma", origin="lower", aspect="auto", extent=extent)
        image.set_clim(spectrogram.FLOOR_DB, 0)
        each.set(title=f"{title}, MIDI {model.samples.note[0]:.0f}", xlabel="s", ylabel="kHz")
    return figure
