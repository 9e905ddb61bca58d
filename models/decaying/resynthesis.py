"""Resynthesis of a recording's notes as strikes: their own, or those of a decaying model."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...base.jit import Floats, new_record
from ...base.units import db_to_gain
from ..instrument.limits import LATENT_AXES
from ..instrument.resynthesis import ResynthesisOptions
from . import levels, network
from .model import DecayingModel
from .strike import SILENT_DB, TIMES_S, Strike
from .synthesis import levels_at, synthesize
from .transcription import SAME_KEY_SEMITONES, Event

_RING_DB, _MAX_RING_S = 70.0, 20.0  # A note is made until it is this weak, or for so long.
_STOP_DB_PER_S = -400.0  # the fall of a recorded note that stops, where no damper was measured
_FADE_S = 0.01
_MAX_BLOCK = 1 << 16
_FIT_RANGE_DB, _FIT_ROUNDS = 50.0, 2
_FIT_PRIOR_DB = 0.4  # A move of one standard deviation must lower the error by about this much.
_MAX_FIT_DEVIATIONS = 3.0
_SAME_MODE_TOLERANCE = 0.06


def resynthesise(
    events: Sequence[Event],
    model: DecayingModel | None,
    length: int,
    rate_hz: int,
    options: ResynthesisOptions,
    on_progress: Callable[[float], None] = lambda _: None,
) -> Iterator[Floats]:
    """Yield `length` mono samples in blocks, with each event at its own level and stretched time.

    Without a model, every event needs a strike. `options.model` is not used. `on_progress` is
    called with each further fraction of the work.
    """
    typical_db = float(np.median([event.level_db for event in events]))
    pitches = [_new_pitch(event, options) for event in events]
    starts = [min(round(event.start_s * options.stretch * rate_hz), length) for event in events]
    pending, done = np.zeros(0, np.float32), 0  # `pending` is the sound from sample `done` on.
    for index, (event, pitch, start) in enumerate(zip(events, pitches, starts, strict=True)):
        yield from _first_samples(pending, start - done)
        pending, done = pending[start - done :], start
        strike = _strike_for(event, pitch, typical_db, model, options)
        # A note that has no damper rings on until its key is struck again.
        later = range(index + 1, len(events))
        repeats = (starts[n] for n in later if abs(pitches[n] - pitch) < SAME_KEY_SEMITONES)
        end = min(next(repeats, length) + round(_FADE_S * rate_hz), length)
        damper_db_per_s = levels.damper_db_per_s(strike) or (0.0 if model else _STOP_DB_PER_S)
        held_s, longest_s = event.held_s * options.stretch, (end - start) / rate_hz
        seconds = min(longest_s, levels.ring_s(strike, _RING_DB), _MAX_RING_S * options.stretch)
        if damper_db_per_s:
            seconds = min(seconds, held_s - _RING_DB / damper_db_per_s)
        sound = synthesize(strike, pitch, seconds, rate_hz, options.seed + index)
        sound *= _gains(len(sound), rate_hz, held_s, damper_db_per_s) * db_to_gain(event.level_db)
        pending = np.pad(pending, (0, max(len(sound) - len(pending), 0)))
        pending[: len(sound)] += sound
        on_progress(1 / len(events))
    yield from _first_samples(pending, length - done)


def _first_samples(sound: Floats, count: int) -> Iterator[Floats]:
    """Yield `count` samples in blocks: those of the sound, and then silence."""
    for start in range(0, count, _MAX_BLOCK):
        block = sound[start : (end := min(start + _MAX_BLOCK, count))]
        yield np.pad(block, (0, end - start - len(block)))


def _gains(count: int, rate_hz: int, held_s: float, damper_db_per_s: float) -> Floats:
    """Return the gain of each of a note's samples, which falls after `held_s` and ends at 0."""
    times_s = np.arange(count) / rate_hz
    fade = np.minimum(times_s[::-1] / _FADE_S, 1)
    return fade * db_to_gain(damper_db_per_s * np.maximum(times_s - held_s, 0))


def _new_pitch(event: Event, options: ResynthesisOptions) -> float:
    """Return the pitch at which an event is played."""
    return (event.pitch if options.pitch is None else options.pitch) + options.semitones


def _strike_for(
    event: Event,
    pitch: float,
    typical_db: float,
    model: DecayingModel | None,
    options: ResynthesisOptions,
) -> Strike:
    """Return the strike that plays an event at a new pitch."""
    if model is None:
        assert event.strike is not None
        strike = _transposed(event.strike, 2 ** ((pitch - event.pitch) / 12))
    else:
        dynamic_db, position = event.level_db - typical_db, np.zeros(LATENT_AXES)
        if not options.use_model_timbre:
            dynamic_db, position[: network.AXES] = fit_controls(model, event)
        if options.position_offset is not None:
            position += options.position_offset
        strike = model.strike(min(max(pitch, 0), 127), dynamic_db, position)
    if not options.use_model_timbre:
        _stretch(strike, options.stretch)
    if options.pitch is not None:
        strike.cents[:] = 0
    strike.noise_db[:] += options.noise_db
    return strike


def fit_controls(model: DecayingModel, event: Event) -> tuple[float, Floats]:
    """Return the dynamic and the position (AXES,) at which a model is most like a recorded strike.

    It is a least-squares fit to the levels of the partials that both have. An event with no strike
    gets the model's centre.
    """
    controls = np.zeros(1 + network.AXES)  # the dynamic in standard deviations, then the position
    if (recorded := event.strike) is None:
        return 0.0, controls[1:]
    db_per_deviation = float(np.ptp(model.dynamic_range_db)) / 4
    own = model.strike(event.pitch)
    is_shared = abs(own.ratios - recorded.ratios) < _SAME_MODE_TOLERANCE * recorded.ratios
    is_shared[min(own.count, recorded.count) :] = False
    weights = np.maximum(1 + recorded.levels_db / _FIT_RANGE_DB, 0) * is_shared
    weights = (weights * (event.measured_s >= TIMES_S)[:, None]).ravel()
    weights /= weights.sum() + 1e-9

    def errors_db(values: Floats) -> Floats:
        """Return the weighted differences from the recorded levels."""
        strike = model.strike(event.pitch, values[0] * db_per_deviation, values[1:])
        differences_db = np.maximum(strike.levels_db, -1.5 * _FIT_RANGE_DB) - recorded.levels_db
        return np.sqrt(weights) * differences_db.ravel()

    units, prior = np.eye(len(controls)), _FIT_PRIOR_DB**2
    for _ in range(_FIT_ROUNDS):
        slopes = np.array([errors_db(controls + x) - errors_db(controls - x) for x in units / 2])
        gradient = slopes @ errors_db(controls) + prior * controls
        controls -= np.linalg.solve(slopes @ slopes.T + prior * units, gradient)
        controls = controls.clip(-_MAX_FIT_DEVIATIONS, _MAX_FIT_DEVIATIONS)
    return float(controls[0] * db_per_deviation), controls[1:]


def _transposed(recorded: Strike, factor: float) -> Strike:
    """Return a copy for a frequency `factor` times as high, with the resonances where they were.

    Each partial keeps its distance from the spectrum's outline, which does not move, so the
    partials that the plucking point weakens stay weak. The level at each time stays too.
    """
    strike = new_record(Strike)
    for name in Strike.dtype.names or ():
        setattr(strike, name, getattr(recorded, name))
    if math.isclose(factor, 1):
        return strike
    levels_db = strike.levels_db[:, : strike.count]
    ratios, powers = strike.ratios[: strike.count], 10 ** (levels_db.astype(float) / 10)
    nearness = np.exp(-0.5 * ((ratios[:, None] - ratios) / 0.7) ** 2)
    outlines_db = 10 * np.log10(powers @ nearness / nearness.sum(axis=0))
    order = np.argsort(ratios)
    for row_db, outline_db in zip(levels_db, outlines_db, strict=True):
        moved_db = np.interp(np.log(ratios * factor), np.log(ratios[order]), outline_db[order])
        row_db += (moved_db - outline_db) * (row_db > SILENT_DB)
    levels_db += (levels.tone_db(recorded) - levels.tone_db(strike))[:, None]
    return strike


def _stretch(strike: Strike, factor: float) -> None:
    """Make a strike's decays, glide and beats take `factor` times as long, in place."""
    for k in range(strike.count):
        tails = strike.tails_db_per_s
        tails[k] = _stretch_levels(strike.levels_db[:, k], float(tails[k]), factor)
    tail = strike.noise_tail_db_per_s
    band_tails = [_stretch_levels(band_db, tail, factor) for band_db in strike.noise_db.T]
    strike.noise_tail_db_per_s = float(np.median(band_tails))
    strike.cents[:] = np.interp(TIMES_S / factor, TIMES_S, strike.cents)
    strike.beat_hz[:] /= factor


def _stretch_levels(levels_db: Floats, tail_db_per_s: float, factor: float) -> float:
    """Stretch one partial's or band's levels in place, and return its new tail.

    The tail takes over the part of the decay that a stretch moves beyond the last of TIMES_S.
    """
    last_db, beyond_s = float(levels_db[-1]), TIMES_S[-1] * (factor - 1)
    levels_db[:] = levels_at(levels_db, tail_db_per_s, TIMES_S / factor)
    slope = (last_db - levels_db[-1]) / beyond_s if factor > 1 else 0.0
    return float(slope if slope < 0 else tail_db_per_s / factor)
