"""What OSCQuery says of each address that is no parameter."""

from typing import NamedTuple

from ...patches.parameters import LATENTS, Parameter
from ..osc.subscriptions import TOPICS


class Argument(NamedTuple):
    tag: str
    lowest: float | None = None
    highest: float | None = None
    unit: str = ""  # as a `Parameter` has it
    words: tuple[str, ...] = ()


def of_parameter(parameter: Parameter) -> Argument:
    if parameter.words:
        return Argument("s", words=getattr(parameter.words, "names", ()))
    tag = "i" if parameter.stepped else "f"
    return Argument(tag, parameter.lowest, parameter.highest, parameter.unit)


_PITCH, _VELOCITY = Argument("f", 0, 127, "note"), Argument("f", 0, 127)
_ID, _TEXT, _SHARE = Argument("i"), Argument("s"), Argument("f", 0, 1)
_SECONDS, _LATENT = Argument("f", 0.001, 3_600, "s"), Argument("f", -4, 4)
_SEMITONES = Argument("f", -48, 48, "semitones")

SIGNATURES: dict[str, tuple[str, list[Argument]]] = {
    "/note/on": ("Start a note: pitch and velocity. An id may follow.", [_PITCH, _VELOCITY]),
    "/note/hz": ("Start a note: hertz and velocity.", [Argument("f", 9, 12_500, "Hz"), _VELOCITY]),
    "/note/off": ("Release a note by its pitch. An id may follow.", [_PITCH]),
    "/note/bend": ("Bend the note with this id.", [_ID, _SEMITONES]),
    "/note/pressure": ("Press on the note with this id.", [_ID, _SHARE]),
    "/note/slide": ("Slide the note with this id.", [_ID, _SHARE]),
    "/latent": ("The latent position, strongest axis first.", [_LATENT] * len(LATENTS)),
    "/contour": ("Seconds, then any number of semitones.", [_SECONDS, _SEMITONES, _SEMITONES]),
    "/path": ("Seconds, axes, then each point's values.", [_SECONDS, _ID, _LATENT, _LATENT]),
    "/tempo": ("The tempo that LFOs follow.", [Argument("f", 1, 1_000, "bpm")]),
    "/midi": ("A MIDI message's bytes.", [Argument("i", 0, 255)] * 3),
    "/panic": ("Silence.", []),
    "/patch/load": ("Load a factory patch or a file.", [_TEXT]),
    "/patch/save": ("Save the patch under this name.", [_TEXT]),
    "/morph/load": ("Load the model to morph to.", [_TEXT]),
    "/effect/load": ("Load the effect's model, or off.", [_TEXT]),
    "/contour/load": ("Take the contour from a file.", [_TEXT]),
    "/path/load": ("Take the path from a recording.", [_TEXT]),
    "/tuning/load": ("Load a Scala file.", [_TEXT]),
    "/match/file": ("Load an FM patch that imitates this recording.", [_TEXT]),
    "/match/input": ("Likewise for the input's last seconds.", [Argument("f", 0.1, 5, "s")]),
    "/state/load": ("Restore every part.", [_TEXT]),
    "/state/save": ("Save every part under this name.", [_TEXT]),
    "/record/start": ("Record the output under this name.", [_TEXT]),
    "/record/stop": ("Close the recording.", []),
    "/song": ("The song of the set list, from 1.", [_ID]),
    "/song/next": ("The next song.", []),
    "/song/previous": ("The song before.", []),
    "/learn": ("Map the next MIDI controller that moves to this parameter.", [_TEXT]),
    "/forget": ("Remove this parameter's mappings.", [_TEXT]),
    "/status": ("Ask for /status.reply.", []),
    "/sync": ("Ask for /synced, once files are done.", [_ID]),
    "/reply/port": ("Have replies sent to this port.", [Argument("i", 0, 65_535)]),
    **{f"/{topic}/subscribe": (f"Be sent the {topic}.", []) for topic in TOPICS},
    **{f"/{topic}/unsubscribe": (f"Be sent the {topic} no more.", []) for topic in TOPICS},
}
