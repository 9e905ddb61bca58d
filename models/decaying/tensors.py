"""The tensors and the description that store one articulation of a decaying model in a file.

The names in this module are the file format. The partials of all keys are stored one after
another, without the silent entries that follow each key's `count`.
"""

from typing import Any

import numpy as np

from ...base.jit import Floats
from ..container import Tensors, require
from ..instrument.articulations import AUTO, NAME_PATTERN
from ..instrument.limits import MIDI_PITCHES
from ..nn.layers import Layer, layers_from_tensors, layers_to_tensors
from . import network
from .decoder import MAX_CENTS
from .model import DecayingModel
from .strike import BEATING_PARTIALS, MAX_PARTIALS, NOISE_BANDS, TIMES, new_strikes

MIN_RATIO, MAX_RATIO = 0.05, 2048.0
FASTEST_DB_PER_S, SLOWEST_DB_PER_S = -4000.0, -0.25
MAX_BEAT_HZ = 50.0
MAX_DETAIL_DB = 400.0
_MAX_HIDDEN_LAYERS, _HIDDEN_WIDTHS = 3, (32, 64, 96, 128)
_RECORDED_NOTES = "samples.notes"
# For each tensor: the field of `Strike`, the shape of one partial's or key's entry, and its range.
_OF_PARTIALS = {
    "partials.ratios": ("ratios", (), MIN_RATIO, MAX_RATIO),
    "partials.levels_db": ("levels_db", (TIMES,), -MAX_DETAIL_DB, MAX_DETAIL_DB),
    "partials.tails_db_per_s": ("tails_db_per_s", (), FASTEST_DB_PER_S, SLOWEST_DB_PER_S),
    "partials.damper_db_per_s": ("damper_db_per_s", (), FASTEST_DB_PER_S, 0),
}
_OF_KEYS = {
    "keys.counts": ("count", (), 1, MAX_PARTIALS),
    "keys.beat_depths": ("beat_depths", (BEATING_PARTIALS,), 0, 1),
    "keys.beat_hz": ("beat_hz", (BEATING_PARTIALS,), -MAX_BEAT_HZ, MAX_BEAT_HZ),
    "keys.noise_db": ("noise_db", (TIMES, NOISE_BANDS), -MAX_DETAIL_DB, MAX_DETAIL_DB),
    "keys.cents": ("cents", (TIMES,), -MAX_CENTS, MAX_CENTS),
    "keys.noise_tail_db_per_s": ("noise_tail_db_per_s", (), FASTEST_DB_PER_S, SLOWEST_DB_PER_S),
    "keys.rise_s": ("rise_s", (), 0, 0.0201),
}


def to_tensors(model: DecayingModel) -> Tensors:
    """Return the tensors of a model's first articulation."""
    tensors = layers_to_tensors({"network": model.layers})
    exists = _existing_partials(model.keys["count"])
    for name, (field, *_) in _OF_PARTIALS.items():
        tensors[name] = np.moveaxis(model.keys[field], -1, 1)[exists]
    for name, (field, *_) in _OF_KEYS.items():
        tensors[name] = model.keys[field].astype(np.float32)
    if model.recorded_notes is not None:
        tensors[_RECORDED_NOTES] = model.recorded_notes
    return tensors


def describe(model: DecayingModel) -> dict[str, Any]:
    """Return the first articulation's fields that are not tensors, as JSON values."""
    return {
        "name": model.articulation,
        "first_key": model.first_key,
        "pitch_range": list(model.pitch_range),
        "dynamic_range_db": list(model.dynamic_range_db),
    }


def read(tensors: Tensors, description: dict[str, Any]) -> DecayingModel:
    """Return one articulation, or raise ValueError, KeyError or TypeError."""
    name, first_key = description["name"], int(description["first_key"])
    require(bool(NAME_PATTERN.fullmatch(name)) and name != AUTO, "an articulation is misnamed")
    lowest, highest = map(float, description["pitch_range"])
    require(0 <= lowest <= highest < MIDI_PITCHES, "the pitch range is impossible")
    softest_db, loudest_db = map(float, description["dynamic_range_db"])
    require(-100 <= softest_db <= 0 <= loudest_db <= 100, "the dynamic range is impossible")
    key_count = tensors["keys.counts"].size
    require(0 <= first_key < first_key + key_count <= MIDI_PITCHES, "its keys are impossible")

    def checked(key: str, shape: tuple[int, ...], minimum: float, maximum: float) -> Floats:
        """Return a tensor, if it has the right shape and its values are in range."""
        tensor = tensors[key]
        require(tensor.shape == shape, f"{key} has the wrong shape")
        require(minimum <= tensor.min() and tensor.max() <= maximum, f"{key} is out of range")
        return tensor

    keys = new_strikes(key_count)
    for key, (field, shape, *limits) in _OF_KEYS.items():
        keys[field][:] = checked(key, (key_count, *shape), *limits)
    keys["ratios"][:] = np.arange(1, MAX_PARTIALS + 1)
    keys["tails_db_per_s"][:] = SLOWEST_DB_PER_S
    exists = _existing_partials(keys["count"])
    for key, (field, shape, *limits) in _OF_PARTIALS.items():
        np.moveaxis(keys[field], -1, 1)[exists] = checked(key, (exists.sum(), *shape), *limits)
    ranges = (lowest, highest), (softest_db, loudest_db)
    if (notes := tensors.get(_RECORDED_NOTES)) is not None:
        require(notes.shape[1:] == (1 + network.AXES,), f"{_RECORDED_NOTES} has the wrong shape")
    layers = _read_layers(tensors)
    return DecayingModel(layers, keys, first_key, *ranges, articulation=name, recorded_notes=notes)


def _existing_partials(counts: np.ndarray) -> np.ndarray:
    """Return a mask (keys, MAX_PARTIALS) of the partials that each key has."""
    return np.arange(MAX_PARTIALS) < counts[:, None]


def _read_layers(tensors: Tensors) -> tuple[Layer, ...]:
    """Return the network, after checking that the compiled decoder can run it."""
    layers, width = layers_from_tensors(tensors, "network"), network.INPUTS
    require(len(layers) <= _MAX_HIDDEN_LAYERS + 1, "the network is too deep")
    for index, (weights, bias) in enumerate(layers):
        widths = _HIDDEN_WIDTHS if index + 1 < len(layers) else (network.OUTPUTS,)
        fits = bias.ndim == 1 and len(bias) in widths and weights.shape == (width, len(bias))
        require(fits, f"network.{index} is misshapen")
        width = len(bias)
    return layers
