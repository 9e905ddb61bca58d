"""The models that a patch can hold: reading a file of any kind, and which kinds go together."""

from pathlib import Path

from ..models import container, model_file
from ..models.decaying import file as decaying_file
from ..models.decaying.model import DecayingModel
from ..models.instrument.model import Model
from ..models.spectral import model as spectral
from ..models.spectral.model import SpectralModel
from .voice_kinds import VOICE_BY_MODEL_KIND

AnyModel = Model | DecayingModel | SpectralModel


def assemble(tensors: container.Tensors, metadata: dict[str, str]) -> AnyModel:
    """Build a sustained, a decaying or a spectral model, whichever the file's metadata names."""
    if metadata["kind"] in model_file.INSTRUMENT_KINDS:
        return model_file.assemble_instrument(tensors, metadata)
    return spectral.assemble(tensors, metadata)


def kind_of(model: AnyModel) -> str:
    """Return the kind that a model has in its file, such as `inet` or `canne`."""
    if isinstance(model, DecayingModel):
        return decaying_file.KIND
    return model.networks.kind if isinstance(model, Model) else model.kind


def voice_of(model: AnyModel) -> str:
    """Return the name of the voice kind that plays a model."""
    return VOICE_BY_MODEL_KIND[kind_of(model)]


def articulation_names(model: Model | DecayingModel) -> list[str]:
    """Return the names of an instrument's articulations: the sustained ones, then the decaying."""
    decaying = model.decaying_articulations if isinstance(model, Model) else ()
    return [each.articulation for each in model.articulations] + [
        each.articulation for each in decaying
    ]


def looks_like_a_model(path: Path) -> bool:
    """Return whether a file starts as safetensors does: with an 8-byte length, and then JSON."""
    try:
        with path.open("rb") as file:
            return file.read(9)[4:] == b"\0\0\0\0{"
    except OSError:
        return False
