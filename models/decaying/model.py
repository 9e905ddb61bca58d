"""The data of a learned instrument whose notes decay."""

import functools
from dataclasses import dataclass, field

import numpy as np

from ...base.jit import Floats, Records, new_record
from ..instrument.articulations import SUSTAIN
from ..instrument.limits import LATENT_AXES
from ..nn.layers import Layer
from . import decoder
from .strike import Strike


@dataclass(frozen=True, eq=False)
class DecayingModel:
    """A plucked or struck instrument.

    A strike is the sum of two parts. The network gives the smooth outline of the partials, the
    noise and the glide from pitch, dynamic and position (see `network`). The nearest of `keys`
    adds what is too fine for that outline, such as the body's resonances and the partials that the
    plucking point weakens. It also gives the frequencies, beats, tails and damper.

    A model plays one articulation, and holds any others in `other_articulations`.
    """

    layers: tuple[Layer, ...]  # the network
    keys: Records[Strike]  # one for each whole pitch from `first_key` on; see `new_strikes`
    first_key: int
    pitch_range: tuple[float, float]  # the lowest and highest pitch of the recordings
    dynamic_range_db: tuple[float, float]  # (0, 0) if the recordings have only one dynamic
    articulation: str = SUSTAIN
    credits: str = ""
    held_out: tuple[str, ...] = ()  # the names of the notes that were left out of training
    other_articulations: tuple["DecayingModel", ...] = ()
    defaults: dict[str, float] = field(default_factory=dict)  # parameter values, by name
    # (notes, 1 + network.AXES): the pitch and position of some training notes, for the panel's map
    recorded_notes: Floats | None = None

    @property
    def articulations(self) -> tuple["DecayingModel", ...]:
        """The model of each articulation, with this one first."""
        return (self, *self.other_articulations)

    def strike(
        self, pitch: float, dynamic_db: float = 0.0, position: Floats | None = None
    ) -> Strike:
        """Return the strike that the engine plays. Axes that `position` lacks are at 0."""
        padded, out = np.zeros(LATENT_AXES, np.float32), new_record(Strike)
        if position is not None:
            padded[: len(position)] = position
        scratch = new_record(decoder.Scratch)
        decoder.decode(self._decoder, float(pitch), float(dynamic_db), padded, scratch, out)
        return out

    @functools.cached_property
    def _decoder(self) -> decoder.Decoder:
        """The model as compiled code reads it."""
        return decoder.pack(self)
