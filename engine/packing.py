"""A patch's pieces, laid out for the core."""

import weakref
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from ..base.jit import Record
from ..models.instrument import decoder
from ..models.spectral import anne, frame_source
from ..patches.patch import Patch
from .core import controls, course, modulation, tuning

_packed: weakref.WeakKeyDictionary[Any, Record] = weakref.WeakKeyDictionary()


def _kept(packer: ModuleType) -> Callable[[Any], Record]:
    """For as long as the model is, since models alone take time to pack."""

    def packed(model: Any) -> Record:
        if model not in _packed:
            _packed[model] = packer.pack(model)
        return _packed[model]

    return packed


_SLOTS: dict[str, tuple[int, Callable[[Any], Record]]] = {
    "model": (controls.MODEL, _kept(decoder)),
    "morph_model": (controls.MORPH, _kept(decoder)),
    "spectra": (controls.SPECTRA, _kept(frame_source)),
    "effect": (controls.EFFECT, _kept(anne)),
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
        slots({name: vars(patch)[name] for name in ("model", "morph_model", "spectra", "effect")})
