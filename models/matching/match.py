"""From a note to the parameters of an FM patch."""

from collections.abc import Callable

import numpy as np

from ...base.jit import Floats
from ...voices import fm
from . import param_vector, predictors, search
from .note import RecordedNote
from .objective import Objective
from .weights import Weights

_DRAWS = 16  # from each network
_VELOCITY_DB = 4.0  # one note cannot tell, and most instruments brighten with force


def find_patch(
    note: RecordedNote,
    weights: Weights,
    seconds: float,
    seed: int = 0,
    advance: Callable[[float], None] = lambda _: None,
) -> Floats:
    """A patch's genes: the better network's guess or, given time, what a search makes of many."""
    judge, heard = Objective(note), predictors.note_features(note)
    used = int(predictors.predict_modulator_count(weights, heard)[0])
    guesses = np.vstack(
        [
            predictors.predict_concurrent(weights, heard),
            predictors.predict_sequential(weights, heard, used),
        ]
    )
    if not seconds:
        return guesses[judge(guesses).argmin()]
    random = np.random.default_rng(seed)
    drawn = [predictors.predict_sequential(weights, heard, n, _DRAWS, random) for n in (1, 2, 3)]
    drawn.append(predictors.predict_concurrent(weights, heard, _DRAWS, random))
    return search.refine(judge, np.vstack([guesses, *drawn]), seconds, seed, advance)


def patch_parameters(note: RecordedNote, patch: Floats) -> dict[str, float]:
    """By name, rounded for a person to edit, and as loud as the factory's patches."""
    row = param_vector.to_settings(patch[None], note.pitch, note.release_ms)[0]
    values = dict(zip(fm.PARAMETER_NAMES, row, strict=True))
    loudest = Objective(note).frames(patch[None])[0].std(axis=1).max()
    values |= {"fm_gain_db": -20 * np.log10(loudest + 1e-9), "fm_velocity_db": _VELOCITY_DB}
    if note.vibrato_cents:
        values |= {"vibrato_cents": note.vibrato_cents, "vibrato_hz": note.vibrato_hz}
    return {name: round(float(f"{value:.4g}"), 4) for name, value in values.items()}
