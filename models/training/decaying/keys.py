"""Turning the keys' typical strikes into what a model stores: their details beside the outline."""

import numpy as np

from ....base.jit import Floats, Records
from ...container import round_to_float16
from ...decaying import network, tensors
from ...decaying.decoder import MAX_CENTS
from ...decaying.strike import MAX_PARTIALS, Strike
from ...nn.layers import Layer, run_layers
from .typical import NOISE_FLOOR_DB, PARTIAL_FLOOR_DB

# A level at a floor of the regression is lowered by the first, and less up to the second above it.
_LOWERING_DB, _LOWERED_RANGE_DB = 30.0, 12.0
_LIMITS = {
    "levels_db": (-tensors.MAX_DETAIL_DB, tensors.MAX_DETAIL_DB),
    "noise_db": (-tensors.MAX_DETAIL_DB, tensors.MAX_DETAIL_DB),
    "cents": (-MAX_CENTS, MAX_CENTS),
    "tails_db_per_s": (tensors.FASTEST_DB_PER_S, -1.0),
    "damper_db_per_s": (tensors.FASTEST_DB_PER_S, 0),
    "beat_depths": (0, 1),
    "beat_hz": (0, tensors.MAX_BEAT_HZ),
    "noise_tail_db_per_s": (tensors.FASTEST_DB_PER_S, -3.0),
    "rise_s": (0.001, 0.01),
}


def subtract_outlines(keys: Records[Strike], layers: tuple[Layer, ...], loudest: Floats) -> None:
    """Subtract the network's outline at the centre from each key, and round it as a file does.

    `loudest` has each key's conditions at the loudest dynamic. What lies at a floor even there is
    lowered to silence, so that the engine can drop it.
    """
    inputs = np.pad(loudest, ((0, 0), (0, network.AXES)))
    loud_db = network.expand(run_layers(layers, inputs))
    inputs[:, 1] = 0
    central = network.expand(run_layers(layers, inputs))
    floors = ("levels_db", PARTIAL_FLOOR_DB), ("noise_db", NOISE_FLOOR_DB)
    for (field, floor_db), centre_db, raised_db in zip(floors, central, loud_db, strict=False):
        above_db = keys[field] + (raised_db - centre_db).clip(0) - floor_db
        keys[field][:] -= _LOWERING_DB * (1 - above_db / _LOWERED_RANGE_DB).clip(0, 1) ** 2
        if field == "levels_db":
            is_heard = above_db.max(axis=1) > 0.75 * _LOWERED_RANGE_DB
            last = (is_heard * np.arange(1, MAX_PARTIALS + 1)).max(axis=1)
            keys["count"][:] = last.clip(1, keys["count"])
        keys[field][:] -= centre_db
    keys["cents"][:] -= central[2]
    keys["ratios"][:] = keys["ratios"].clip(tensors.MIN_RATIO, tensors.MAX_RATIO)
    for field, limits in _LIMITS.items():
        keys[field][:] = round_to_float16(keys[field].clip(*limits))
