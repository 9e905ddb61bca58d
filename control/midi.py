"""What each MIDI message does. Channel n plays part n."""

import mido

from ..engine import Engine
from ..engine.core import events
from ..engine.engine import link_of
from ..engine.link import Event
from ..patches import parameters

MOD_WHEEL, BREATH, PEDAL = 1, 2, 64
_PARAMETERS = {MOD_WHEEL: "mod_wheel", BREATH: "breath", PEDAL: "pedal"}
ALL_SOUND_OFF, RESET_CONTROLLERS, ALL_NOTES_OFF = 120, 121, 123


def handle(engine: Engine, message: mido.Message) -> None:
    if message.type == "note_on":
        engine.note_on(message.note, message.velocity, part=message.channel + 1)
    elif message.type == "note_off":
        engine.note_off(message.note, part=message.channel + 1)
    elif message.type == "pitchwheel":
        bend = message.pitch / (8191 if message.pitch > 0 else 8192)
        engine.set("bend", bend, part=message.channel + 1)
    elif message.type == "control_change":
        _control(engine, message.channel, message.control, message.value)
    elif message.type == "reset":
        engine.panic()


def _control(engine: Engine, channel: int, control: int, value: int) -> None:
    if control in _PARAMETERS:
        engine.set(_PARAMETERS[control], value / 127, part=channel + 1)
    elif control == ALL_SOUND_OFF:
        link_of(engine).send([Event(events.SILENCE, part=channel)])
    elif control == RESET_CONTROLLERS:
        for parameter in parameters.TABLE:
            if parameter.performed:
                engine.set(parameter.name, parameter.default, part=channel + 1)
    elif control >= ALL_NOTES_OFF:  # the mode messages after it end notes too
        link_of(engine).send([Event(events.RELEASE_ALL, part=channel)])
