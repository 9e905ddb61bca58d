"""The matplotlib figures that `vapar inspect` draws of a decaying articulation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...base.jit import Floats
from ...base.units import midi_to_hz
from ...voices.envelope_grid import TOP_HZ
from ..analysis import spectrogram
from ..plots import colour_scale, draw_spectrogram, new_figure
from . import levels
from .model import DecayingModel
from .strike import TIMES_S, Strike
from .synthesis import synthesize

_PLOTTED_AXES = 6
_PLOTTED_RATIOS = 12
_FLOOR_DB = -80.0  # A partial that never passes this level is not drawn.
_LATE_ROW = int(np.searchsorted(TIMES_S, 0.5))
_HZ_RANGE = 25, 20_000
_STRING_TOLERANCE = 0.1  # A string's first partials lie within this fraction of the harmonics.


def partials_across_pitch(model: DecayingModel) -> Figure:
    """Plot the partials' levels and decay times at up to five pitches of the model's range."""
    notes = {f"MIDI {pitch:.0f}": (pitch, model.strike(pitch)) for pitch in _pitches(model, 5)}
    return _levels_and_decay_times(notes)


def partials_across_force(model: DecayingModel) -> Figure:
    """Plot the partials' levels and decay times at the recorded dynamics, at equal loudness."""
    pitch, dynamics_db = _middle_pitch(model), np.unique(np.linspace(*model.dynamic_range_db, 4))
    notes = {f"{each:+.0f} dB": (pitch, model.strike(pitch, each)) for each in dynamics_db}
    figure = _levels_and_decay_times(notes)
    remark = "; with one recorded dynamic, velocity tilts this spectrum" * (len(notes) == 1)
    figure.suptitle(f"MIDI {pitch:.0f}{remark}")
    return figure


def inharmonicity(model: DecayingModel) -> Figure:
    """Plot the lowest partials' ratios on every key, and their distances from the harmonics."""
    figure, (by_key, by_partial) = new_figure(1, 2)
    for pitch in _pitches(model, 128):
        strike = model.strike(pitch)
        shown = _audible_partials(strike, pitch)[:_PLOTTED_RATIOS]
        strengths = 1 - strike.levels_db[:, shown].max(axis=0).clip(_FLOOR_DB, 0) / _FLOOR_DB
        by_key.scatter(np.full(len(shown), pitch), strike.ratios[shown], 30 * strengths**2, "C0")
    by_key.set(title="the lowest partials; larger is louder", xlabel="MIDI note", ylim=(0, None))
    by_key.set_ylabel("ratio to the key's frequency")
    pitches = _pitches(model, 5)
    for pitch, colour in zip(pitches, colour_scale(len(pitches)), strict=True):
        strike = model.strike(pitch)
        shown = _audible_partials(strike, pitch)[: 2 * _PLOTTED_RATIOS]
        ratios, numbers = strike.ratios[shown], shown + 1
        is_string = (abs(ratios / numbers - 1)[:3] < _STRING_TOLERANCE).all()
        harmonics = numbers if is_string else np.maximum(np.rint(ratios), 1)
        cents = 1200 * np.log2(ratios / harmonics)
        by_partial.plot(ratios, cents, ".-", color=colour, label=f"MIDI {pitch:.0f}")
    by_partial.set(title="the distance from the harmonic", xlabel="ratio", ylabel="cents")
    by_partial.legend(fontsize="small")
    for subplot in (by_key, by_partial):
        subplot.grid(color="0.92")
        subplot.set_axisbelow(True)
    return figure


def decay_and_damper(model: DecayingModel) -> Figure:
    """Plot how whole notes die away, and how long each key rings when held and when damped."""
    figure, (curves, times) = new_figure(1, 2)
    pitches = _pitches(model, 5)
    for pitch, colour in zip(pitches, colour_scale(len(pitches)), strict=True):
        strike = model.strike(pitch)
        curves.plot(TIMES_S, levels.tone_db(strike), color=colour, label=f"MIDI {pitch:.0f}")
        curves.plot(TIMES_S, levels.noise_db(strike), color=colour, linestyle=":")
    curves.set(title="a held note; noise is dotted", xlabel="s", ylabel="dB", ylim=(_FLOOR_DB, 5))
    pitches = _pitches(model, 128)
    strikes = [model.strike(pitch) for pitch in pitches]
    held_s = np.array([levels.ring_s(strike, 60) for strike in strikes])
    damped_s = 60 / (60 / held_s - [levels.damper_db_per_s(strike) for strike in strikes])
    times.semilogy(pitches, held_s, ".-", label="held")
    times.semilogy(pitches, damped_s, ".-", label="damped")
    times.set(title="the time to fall by 60 dB", xlabel="MIDI note", ylabel="s")
    for subplot in (curves, times):
        subplot.grid(color="0.92")
        subplot.legend(fontsize="small")
    return figure


def strongest_axes(model: DecayingModel) -> Figure:
    """Plot the partials' levels at -2, 0 and 2 standard deviations along the first latent axes."""
    figure, subplots = new_figure(2, _PLOTTED_AXES // 2)
    pitch = _middle_pitch(model)
    for axis, subplot in enumerate(subplots):
        for distance, colour in zip((-2, 0, 2), colour_scale(3), strict=True):
            strike = model.strike(pitch, 0.0, distance * np.eye(_PLOTTED_AXES)[axis])
            hz, peaks_db, shown = _peaks(strike, pitch)
            subplot.semilogx(hz, peaks_db, ".-", color=colour, label=str(distance))
            subplot.semilogx(hz, strike.levels_db[_LATE_ROW, shown], ":", color=colour)
        subplot.set(title=f"latent_{axis + 1}", ylabel="dB", ylim=(_FLOOR_DB, 5))
        _finish_hz_plot(subplot, 0.4 * midi_to_hz(pitch))
    figure.suptitle(f"MIDI {pitch:.0f}: peak levels, and dotted, after {TIMES_S[_LATE_ROW]:.1f} s")
    return figure


def generated_notes(model: DecayingModel) -> Figure:
    """Plot the spectrograms of a low note and a high one."""
    figure, subplots = new_figure(1, 2)
    pitches = np.rint(np.interp([0.25, 0.75], [0, 1], model.pitch_range))
    rate_hz = 2 * spectrogram.TOP_HZ
    for subplot, pitch in zip(subplots, pitches, strict=True):
        sound = synthesize(model.strike(pitch), pitch, spectrogram.SECONDS, rate_hz)
        draw_spectrogram(subplot, spectrogram.compute_db(sound, rate_hz), f"MIDI {pitch:.0f}")
    return figure


def _levels_and_decay_times(notes: dict[str, tuple[float, Strike]]) -> Figure:
    """Plot the peak level and the decay time of each partial, for labelled pitches and strikes."""
    figure, (peaks, decays) = new_figure(1, 2)
    for (label, (pitch, strike)), colour in zip(
        notes.items(), colour_scale(len(notes)), strict=True
    ):
        hz, peaks_db, shown = _peaks(strike, pitch)
        style = {"marker": ".", "markersize": 4, "linewidth": 0.8, "color": colour, "label": label}
        peaks.semilogx(hz, peaks_db, **style)
        tails = strike.tails_db_per_s
        decay_s = [levels.fall_s(strike.levels_db[:, k], float(tails[k]), 20) for k in shown]
        decays.loglog(hz, decay_s, **style)
    peaks.set(title="each partial's peak level", ylabel="dB", ylim=(_FLOOR_DB, 5))
    decays.set(title="the time until it is 20 dB weaker", ylabel="s", ylim=(0.01, 100))
    for subplot in (peaks, decays):
        _finish_hz_plot(subplot, _HZ_RANGE[0])
    return figure


def _finish_hz_plot(subplot: Axes, lowest_hz: float) -> None:
    """Give a subplot its frequency axis, its grid and its legend."""
    subplot.set(xlim=(lowest_hz, _HZ_RANGE[1]), xlabel="Hz")
    subplot.grid(color="0.92")
    subplot.legend(fontsize="small")


def _peaks(strike: Strike, pitch: float) -> tuple[Floats, Floats, np.ndarray]:
    """Return the frequencies, the peak levels and the indexes of the audible partials."""
    shown = _audible_partials(strike, pitch)
    return strike.ratios[shown] * midi_to_hz(pitch), strike.levels_db[:, shown].max(axis=0), shown


def _audible_partials(strike: Strike, pitch: float) -> np.ndarray:
    """Return the indexes of the partials that are drawn, from the lowest frequency up."""
    order = np.argsort(strike.ratios[: strike.count])
    is_loud = strike.levels_db[:, order].max(axis=0) > _FLOOR_DB
    return order[is_loud & (strike.ratios[order] * midi_to_hz(pitch) < TOP_HZ)]


def _pitches(model: DecayingModel, count: int) -> Floats:
    """Return up to `count` whole pitches, evenly spread over the recorded range."""
    return np.unique(np.rint(np.linspace(*model.pitch_range, count)))


def _middle_pitch(model: DecayingModel) -> float:
    """Return the whole pitch in the middle of the recorded range."""
    return float(round(sum(model.pitch_range) / 2))
