"""A patch's pieces, laid out for the core."""

import weakref
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from ..base.jit import Record
from ..models.instrument import decoder
from ..models.spectral import anne, frame_source
from ..patches.patch import Patch
from .core.modulation import curve, matrix, part_params, tuning

_packed: weakref.WeakKeyDictionary[Any, Record] = weakref.WeakKeyDictionary()


def _kept(packer: ModuleType) -> Callable[[Any], Record]:
    """For as long as the model is, since models alone take time to pack."""

    def packed(model: Any) -> Record:
        if model not in _packed:
            _packed[model] = packer.pack(model)
        return _packed[model]

    return packed


_SLOTS: dict[str, tuple[int, Callable[[Any], Record]]] = {
    "model": (part_params.MODEL, _kept(decoder)),
    "morph_model": (part_params.MORPH, _kept(decoder)),
    "spectra": (part_params.SPECTRA, _kept(frame_source)),
    "effect": (part_params.EFFECT, _kept(anne)),
    "contour": (part_params.CONTOUR, curve.pack),
    "path": (part_params.PATH, curve.pack),
    "tuning": (part_params.TUNING, tuning.pack),
    "modulation": (part_params.ROUTES, matrix.pack),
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
