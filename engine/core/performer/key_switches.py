"""Key switches: low keys that choose an articulation and make no sound. Audio thread."""

from ....base.jit import kernel
from ..kinds import registry
from ..modulation.part_params import Part
from .state import Keyboard

AUTO_KEY = 12  # This key, C0, chooses `auto`. Those above it choose the model's list in order.


@kernel
def handle(keyboard: Keyboard, part: Part, key: float) -> bool:
    """Act on a key if it is a key switch, and return whether it is one.

    Only a model with several articulations has key switches.
    """
    count = registry.articulation_count(part.kind, part.model)
    is_switch = count > 1 and key % 1 == 0 and AUTO_KEY <= key <= AUTO_KEY + count
    if is_switch:
        index = int(key) - AUTO_KEY - 1
        keyboard.has_key_switch = True
        keyboard.switched_articulation = (
            registry.articulation_code(part.kind, part.model, index) if index >= 0 else 0.0
        )
    return is_switch


@kernel
def articulation(keyboard: Keyboard, part: Part) -> float:
    """Return the code of the part's articulation, as the parameter or a later key switch set it."""
    return keyboard.switched_articulation if keyboard.has_key_switch else part.values.articulation


@kernel
def is_struck(keyboard: Keyboard, part: Part) -> bool:
    """Return whether the part's next note is plucked or struck."""
    return registry.decays(registry.kind_for(part.kind, part.model, articulation(keyboard, part)))
