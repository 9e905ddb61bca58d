"""The table of the voice kinds that a patch can name.

Reading, saving and listing patches all follow this table, and so do the parameters that several
kinds share. In this package, a new kind that plays no model needs only a new row.
"""

from typing import NamedTuple

from ..models.decaying import file as decaying_file
from ..models.instrument.networks import NETWORK_KINDS
from ..models.spectral.model import BLEND, CANNE

LEARNED, FM, SPECTRAL, MORPH, DECAYING = "learned", "fm", "spectral", "morph", "decaying"


class VoiceKind(NamedTuple):
    """One way of making a note's sound, and the features that it has."""

    name: str  # the value of a patch's `voice` key
    noun_phrase: str  # what messages call it, with the article, as in "an FM patch"
    model_kinds: tuple[str, ...] = ()  # the kinds of model file that it plays, if any
    has_morph_model: bool = False  # whether a patch may name a `morph_model`
    has_path: bool = False  # whether a note's timbre walks, so that it can follow a `path`
    has_latents: bool = False  # whether `latent_1` and the other latent axes act on it
    has_morph: bool = False  # whether the `morph` parameter acts on it
    has_noise: bool = False  # whether the `noise_db` parameter acts on it

    @property
    def label(self) -> str:
        """The kind's name as it starts a sentence, such as "FM" or "Spectral"."""
        noun = self.noun_phrase.partition(" ")[2]
        return noun[0].upper() + noun[1:]

    def accepts(self, key: str) -> bool:
        """Return whether a patch of this kind may have `key`. Most keys suit every kind."""
        return {"morph_model": self.has_morph_model, "path": self.has_path}.get(key, True)


_ROWS = (
    VoiceKind(
        LEARNED,
        "a learned",
        NETWORK_KINDS,
        has_morph_model=True,
        has_path=True,
        has_latents=True,
        has_morph=True,
        has_noise=True,
    ),
    VoiceKind(FM, "an FM", has_latents=True),
    VoiceKind(SPECTRAL, "a spectral", (CANNE,), has_path=True, has_latents=True, has_noise=True),
    VoiceKind(MORPH, "a morph", (BLEND,), has_morph=True, has_noise=True),
    VoiceKind(
        DECAYING,
        "a decaying",
        (decaying_file.KIND,),
        has_morph_model=True,
        has_latents=True,
        has_morph=True,
        has_noise=True,
    ),
)
VOICE_KINDS = {kind.name: kind for kind in _ROWS}
# The voice kind that plays each kind of model file.
VOICE_BY_MODEL_KIND = {model_kind: kind.name for kind in _ROWS for model_kind in kind.model_kinds}
