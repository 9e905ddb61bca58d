"""A patch's pieces, laid out for the core."""

import weakref
from collections.abc import Callable, Iterable
from typing import Any

from ..models import decoder
from ..models.model import Model
from ..patches.patch import Patch
from ..voices.jit import Record
from .core import controls, course, modulation, tuning

_decoders: weakref.WeakKeyDictionary[Model, Record] = weakref.WeakKeyDictionary()


def _decoder(model: Model) -> Record:
    """Kept for as long as the model is, since it alone takes time to pack."""
    if model not in _decoders:
        _decoders[model] = decoder.pack(model)
    return _decoders[model]


_SLOTS: dict[str, tuple[int, Callable[[Any], Record]]] = {
    "model": (controls.MODEL, _decoder),
    "morph_model": (controls.MORPH, _decoder),
    "contour": (controls.CONTOUR, course.pack),
    "path": (controls.PATH, course.pack),
    "tuning": (controls.TUNING, tuning.pack),
    "modulation": (controls.ROUTES, modulation.pack),
}


def slots(fields: dict[str, Any]) -> dict[int, Record]:
    """From some of a patch's fields. An empty one gives None."""
    return {
        slot: pack(fields[name]) if fields[name] else None
        for name, (slot, pack) in _SLOTS.items()
        if name in fields
    }


def prepare(patches: Iterable[Patch]) -> None:
    """Do the slow part now, so that these load without delay."""
    for patch in patches:
        for model in filter(None, (patch.model, patch.morph_model)):
            _decoder(model)
