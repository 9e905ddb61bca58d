"""The tensors and metadata of one articulation, within a learned instrument's file.

The names in this module are the file format, so they are spelled out.
"""

import math
from typing import Any

from ..voices.envelope_grid import POINTS
from .container import Tensors, require
from .instrument.articulations import AUTO, NAME_PATTERN
from .instrument.joins import JOIN_KINDS, LENGTHS, Joins
from .instrument.limits import MIDI_PITCHES, REGISTERS, STAGES
from .instrument.model import (
    WALK_CHANNELS,
    WALK_ORDER,
    WALK_STARTS,
    Attack,
    Corrections,
    Model,
    Release,
    Tilts,
    Walk,
    corrected_pitches,
)

# For each field of `Model` that is a group of tables: its class, and its tensors in field order.
_GROUPS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "attack": (Attack, ("levels_db", "cents", "latents")),
    "release": (Release, ("seconds", "latents")),
    "walk": (Walk, ("feedback", "shocks", "starts", "latents", "sizes", "size_spread", "tremolo")),
    "corrections": (Corrections, ("offsets_db", "slopes")),
    "tilts": (Tilts, ("brightness", "first_axis", "pivot_octaves")),
    "joins": (
        Joins,
        (
            "levels_db",
            "cents",
            "glides",
            "noise_db",
            "latents",
            "fall_s",
            "ring_s",
            "taper_db",
            "stroke_mix",
            "lead_s",
        ),
    ),
}
_OPTIONAL_GROUPS = ("corrections", "tilts", "joins")
# Outside these ranges, a note could be dangerously loud, far out of tune, or endless.
_VALUE_RANGES = {
    "attack.levels_db": (-100, 12),
    "attack.cents": (-200, 200),
    "release.seconds": (1e-3, 1),
    "walk.starts": (-10, 10),
    "walk.sizes": (0, 1e3),
    "walk.size_spread": (-4, 4),
    "walk.tremolo": (0, 0.5),
    "corrections.offsets_db": (-200, 200),
    "corrections.slopes": (-10, 10),
    "tilts.brightness": (0, 12),
    "tilts.first_axis": (-12, 12),
    "tilts.pivot_octaves": (0, 12),
    "joins.levels_db": (-100, 12),
    "joins.cents": (-200, 200),
    "joins.glides": (-1, 1),
    "joins.noise_db": (-40, 40),
    "joins.fall_s": (5e-3, 5),
    "joins.ring_s": (0, 5),
    "joins.taper_db": (0, 40),
    "joins.stroke_mix": (0, 1),
    "joins.lead_s": (0, 0.1),
}


def to_tensors(model: Model) -> Tensors:
    """Return the tensors of a model's own articulation, by name."""
    tensors = {"centres": model.centres, "slopes": model.dynamic_slopes}
    for group, (_, names) in _GROUPS.items():
        if tables := getattr(model, group):
            tensors |= {f"{group}.{n}": table for n, table in zip(names, tables, strict=True)}
    return tensors


def describe(model: Model) -> dict[str, Any]:
    """Return the entry of a model's own articulation in the file's metadata."""
    return {
        "name": model.articulation,
        "pitch_range": model.pitch_range,
        "dynamic_range_db": model.dynamic_range_db,
        "length_s": model.length_s if math.isfinite(model.length_s) else None,
    }


def read(tensors: Tensors, description: dict[str, Any], latent_count: int) -> dict[str, Any]:
    """Return the fields of `Model` for one articulation, or raise ValueError or KeyError."""
    name, length_s = description["name"], description["length_s"]
    require(bool(NAME_PATTERN.fullmatch(name)) and name != AUTO, "an articulation is misnamed")
    require(length_s is None or 0.01 <= length_s <= 60, "an articulation's length is impossible")
    lowest, highest = map(float, description["pitch_range"])
    require(0 <= lowest <= highest < MIDI_PITCHES, "the pitch range is impossible")
    softest_db, loudest_db = map(float, description["dynamic_range_db"])
    require(-100 <= softest_db <= 0 <= loudest_db <= 100, "the dynamic range is impossible")
    shapes = _shapes(latent_count, len(corrected_pitches((lowest, highest))))

    def checked(key: str) -> Any:
        """Return a tensor, if it has the right shape and its values are in range."""
        tensor, (minimum, maximum) = tensors[key], _VALUE_RANGES.get(key, (-math.inf, math.inf))
        require(tensor.shape == shapes[key], f"{key} has the wrong shape")
        require(minimum <= tensor.min() and tensor.max() <= maximum, f"{key} is out of range")
        return tensor

    fields = {
        "centres": checked("centres"),
        "dynamic_slopes": checked("slopes"),
        "pitch_range": (lowest, highest),
        "dynamic_range_db": (softest_db, loudest_db),
        "articulation": name,
        "length_s": math.inf if length_s is None else float(length_s),
    }
    for group, (declaration, names) in _GROUPS.items():
        keys = [f"{group}.{each}" for each in names]
        if group not in _OPTIONAL_GROUPS or any(key in tensors for key in keys):
            fields[group] = declaration(*map(checked, keys))
    return fields


def _shapes(latent_count: int, pitch_count: int) -> dict[str, tuple[int, ...]]:
    """Return the shape of each tensor of an articulation, by its name in the file."""
    join_curves = (JOIN_KINDS, LENGTHS, STAGES)
    return {
        "centres": (MIDI_PITCHES, latent_count),
        "slopes": (MIDI_PITCHES, latent_count),
        "attack.levels_db": (REGISTERS, STAGES),
        "attack.cents": (REGISTERS, STAGES),
        "attack.latents": (REGISTERS, STAGES, latent_count),
        "release.seconds": (REGISTERS, STAGES),
        "release.latents": (REGISTERS, STAGES, latent_count),
        "walk.feedback": (WALK_ORDER, WALK_CHANNELS),
        "walk.shocks": (WALK_CHANNELS, WALK_CHANNELS),
        "walk.starts": (WALK_STARTS, WALK_ORDER, WALK_CHANNELS),
        "walk.latents": (WALK_CHANNELS, latent_count),
        "walk.sizes": (REGISTERS, 4),
        "walk.size_spread": (3, 3),
        "walk.tremolo": (1,),
        "corrections.offsets_db": (pitch_count, 2 * POINTS),
        "corrections.slopes": (pitch_count, 2 * POINTS),
        "tilts.brightness": (REGISTERS,),
        "tilts.first_axis": (REGISTERS,),
        "tilts.pivot_octaves": (REGISTERS,),
        "joins.levels_db": join_curves,
        "joins.cents": join_curves,
        "joins.glides": join_curves,
        "joins.noise_db": join_curves,
        "joins.latents": (*join_curves, latent_count),
        "joins.fall_s": (JOIN_KINDS, LENGTHS),
        "joins.ring_s": (1,),
        "joins.taper_db": (2,),
        "joins.stroke_mix": (LENGTHS,),
        "joins.lead_s": (LENGTHS,),
    }
