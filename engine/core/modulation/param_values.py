"""The values of all parameters, as one record that can be read by name or by index."""

from typing import TYPE_CHECKING

import numpy as np

from ....base.jit import Floats, Record
from ....models.instrument.limits import LATENT_AXES
from ....models.spectral.anne import KNOBS
from ....patches.parameters import CORE_VALUE_COUNT, HARMONY_STEPS, INDEX, TABLE
from ....patches.scales import MAX_DEGREES
from ....voices import fm

COUNT = len(TABLE)
LOWEST = np.array([parameter.lowest for parameter in TABLE], float)
HIGHEST = np.array([parameter.highest for parameter in TABLE], float)

# These fields overlay runs of the values as arrays. Each is given as (first index, length).
_ARRAYS = {
    "by_index": (0, CORE_VALUE_COUNT),
    "latent": (INDEX["latent_1"], LATENT_AXES),
    "harmony_steps": (INDEX["harmony_1_steps"], len(HARMONY_STEPS)),
    "effect_knobs": (INDEX["effect_a"], KNOBS),
    "effect_splits": (INDEX["effect_split_1"], KNOBS - 1),
    "degrees": (COUNT, MAX_DEGREES),
    "directions": (COUNT + MAX_DEGREES, MAX_DEGREES),
}
_FIRSTS = [first for first, _ in _ARRAYS.values()]
_LAYOUT = np.dtype(
    {
        "names": [*INDEX, *_ARRAYS, "fm"],
        "formats": [*["f8"] * COUNT, *(("f8", n) for _, n in _ARRAYS.values()), fm.Settings.dtype],
        "offsets": [8 * n for n in (*range(COUNT), *_FIRSTS, INDEX[fm.PARAMETER_NAMES[0]])],
    },
    align=True,
)


class ParamValues(Record, dtype=_LAYOUT):
    """A float64 field for each row of the parameter table, under the parameter's name.

    A parameter that takes a word holds the word's index. The table alone declares the names, so a
    misspelt one is found by numba when it compiles, and not by mypy.
    """

    by_index: Floats
    latent: Floats
    harmony_steps: Floats
    effect_knobs: Floats
    effect_splits: Floats
    # The accompanist's scale follows the parameters: its degrees, and the directions of each.
    degrees: Floats
    directions: Floats
    fm: fm.Settings

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float: ...
