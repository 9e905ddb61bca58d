"""The whole of matching: from a recorded note to the parameters of an FM patch."""

from collections.abc import Callable

import numpy as np

from ...base.jit import Floats
from ...voices import fm
from . import param_vector, predictors, search
from .note import RecordedNote
from .objective import Objective
from .weights import Weights

_DRAWS_PER_NETWORK = 16
# One note cannot show the response to velocity, and most instruments brighten when played harder.
_VELOCITY_BRIGHTNESS_DB = 4.0


def find_patch(
    note: RecordedNote,
    weights: Weights,
    seconds: float,
    seed: int = 0,
    report_progress: Callable[[float], None] = lambda _: None,
) -> Floats:
    """Return the parameter vector of a patch that imitates the note.

    If `seconds` is 0, the result is the better of the two predictors' guesses. Otherwise a search
    refines many guesses for that long, and calls `report_progress` as `search.refine` describes.
    """
    objective, features = Objective(note), predictors.note_features(note)
    modulator_count = int(predictors.predict_modulator_count(weights, features)[0])
    guesses = np.vstack(
        [
            predictors.predict_concurrent(weights, features),
            predictors.predict_sequential(weights, features, modulator_count),
        ]
    )
    if not seconds:
        return guesses[objective(guesses).argmin()]
    rng = np.random.default_rng(seed)
    draws = [
        predictors.predict_sequential(weights, features, count, _DRAWS_PER_NETWORK, rng)
        for count in (1, 2, 3)
    ]
    draws.append(predictors.predict_concurrent(weights, features, _DRAWS_PER_NETWORK, rng))
    return search.refine(objective, np.vstack([guesses, *draws]), seconds, seed, report_progress)


def patch_parameters(note: RecordedNote, vector: Floats) -> dict[str, float]:
    """Return a parameter vector as named patch parameters, with the note's vibrato.

    The values are rounded for a person to edit. The gain makes the patch as loud as the factory's.
    """
    settings = param_vector.to_settings(vector[None], note.pitch, note.release_ms)[0]
    values = dict(zip(fm.PARAMETER_NAMES, settings, strict=True))
    peak_rms = Objective(note).render_frames(vector[None])[0].std(axis=1).max()
    values["fm_gain_db"] = -20 * np.log10(peak_rms + 1e-9)
    values["fm_velocity_db"] = _VELOCITY_BRIGHTNESS_DB
    if note.vibrato_cents:
        values |= {"vibrato_cents": note.vibrato_cents, "vibrato_hz": note.vibrato_hz}
    return {name: round(float(f"{value:.4g}"), 4) for name, value in values.items()}
