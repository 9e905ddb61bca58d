"""An instrument's articulations, as one record that the learned and the decaying kind both play.

Its address stands for the whole instrument, so one load keeps all of its decoders alive. The
kernels may run on any thread.
"""

import weakref
from typing import Any, cast

import numpy as np

from ....base.jit import Floats, Ints, Record, address_of, array, kernel, new_record, record_at
from ....models.decaying import decoder as decaying_decoder
from ....models.decaying.model import DecayingModel
from ....models.instrument import articulations, decoder
from ....models.instrument.limits import MAX_ARTICULATIONS
from ....models.instrument.model import Model


class ModelSet(Record):
    """The addresses of an instrument's decoders. Its articulations are in key switch order."""

    sustained: int  # the one decoder of all sustained articulations, or 0 if there are none
    decaying: Ints = array(np.int64, MAX_ARTICULATIONS)  # each one's decoder, or 0 if it sustains
    codes: Floats = array(np.float64, MAX_ARTICULATIONS)
    count: int
    auto_index: int  # that of the articulation which plays when none is asked for


model_set_at = record_at(ModelSet)


def pack(model: Model | DecayingModel) -> ModelSet:
    """Return a model as a new record, which keeps its decoders alive. Control thread."""
    packed, decoders = new_record(ModelSet), list[Record]()
    names = [each.articulation for each in model.articulations]
    if isinstance(model, Model):
        decoders.append(decoder.pack(model))
        packed.sustained, decaying = address_of(decoders[0]), model.decaying_articulations
        names += [each.articulation for each in decaying]
    else:
        decaying = model.articulations
    for index, each in enumerate(decaying, len(names) - len(decaying)):
        decoders.append(decaying_decoder.pack(each))
        packed.decaying[index] = address_of(decoders[-1])
        if each.articulation == articulations.SUSTAIN:
            packed.auto_index = index
    packed.count, packed.codes[: len(names)] = len(names), list(map(articulations.code, names))
    weakref.finalize(cast(Any, packed).base, decoders.clear).atexit = False
    return packed


@kernel
def decaying_decoder_of(model: int, code: float) -> int:
    """Return the address of the decoder that plays an articulation, or 0 if it is sustained.

    A code that the model lacks plays as `auto` does.
    """
    packed = model_set_at(model)
    for index in range(packed.count):
        if packed.codes[index] == code:
            return packed.decaying[index]
    return packed.decaying[packed.auto_index]
