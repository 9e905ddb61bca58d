"""Laying a patch's models and tables out as the records that the core reads. Control threads."""

import weakref
from collections.abc import Callable, Iterable
from typing import Any

from ..base.jit import Record
from ..models.spectral import anne
from ..patches.patch import Patch
from .command_queue import Load
from .core.events.event_types import LOAD, LOAD_MODEL
from .core.kinds import model_set, registry
from .core.midi import mappings
from .core.modulation import curve, matrix, part_params, tuning

# A model is slow to pack, so its record is kept for as long as the model itself is.
_packed_models: weakref.WeakKeyDictionary[Any, Record] = weakref.WeakKeyDictionary()


def _pack_once(packer: Any, model: Any) -> Record:
    """Return a model's record. The first call makes it, with the `pack` of the module `packer`."""
    if model not in _packed_models:
        _packed_models[model] = packer.pack(model)
    return _packed_models[model]


# For each field of a patch that the core reads: the part's slot, and the function that packs it.
_SLOTS: dict[str, tuple[int, Callable[[Any], Record]]] = {
    "morph_model": (part_params.MORPH_MODEL, lambda model: _pack_once(model_set, model)),
    "effect": (part_params.EFFECT, lambda model: _pack_once(anne, model)),
    "contour": (part_params.CONTOUR, curve.pack),
    "path": (part_params.PATH, curve.pack),
    "tuning": (part_params.TUNING, tuning.pack),
    "modulation": (part_params.ROUTES, matrix.pack),
    "controllers": (part_params.MAPPINGS, mappings.pack),
}


def voice_load(patch: Patch) -> Load:
    """Return the load that gives a part's next notes a patch's voice kind and model."""
    kind, model = registry.index_of(patch.voice), patch.voice_model
    return Load(LOAD_MODEL, kind, _pack_once(registry.KINDS[kind], model) if model else None)


def slot_loads(fields: dict[str, Any]) -> list[Load]:
    """Return the loads for some of a patch's fields. An empty field empties its slot."""
    return [
        Load(LOAD, slot, pack(fields[name]) if fields[name] else None)
        for name, (slot, pack) in _SLOTS.items()
        if name in fields
    ]


def prepare(patches: Iterable[Patch]) -> None:
    """Pack these patches' models now, so that the patches can later load without delay."""
    for patch in patches:
        voice_load(patch)
        slot_loads({"morph_model": patch.morph_model, "effect": patch.effect})
