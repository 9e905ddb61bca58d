"""The handlers that play notes, and that set and report values.

The `read_` functions give OSCQuery a present value. They take a part's index, on any thread.
"""

from typing import Any

from ....base.errors import VaparError
from ....engine import Engine
from ....engine.core.midi import status
from ....engine.engine import parts_of, play_note, whole_number
from ....patches.parameters import LATENTS, Parameter
from .. import packets
from ..request import Request


def note_on(request: Request) -> None:
    """Start a note at a pitch."""
    request.engine.note_on(*request.arguments, part=request.part)


def note_on_hz(request: Request) -> None:
    """Start a note at a frequency."""
    request.engine.note_on_hz(*request.arguments, part=request.part)


def note_play(request: Request) -> None:
    """Start a note that ends by itself."""
    play_note(request.engine, *request.arguments, part=request.part)


def note_off(request: Request) -> None:
    """Release a note."""
    request.engine.note_off(*request.arguments, part=request.part)


def set_expression(keyword: str, request: Request) -> None:
    """Set the dimension of one note's expression that this keyword of `Engine.express` names."""
    note_id, value = request.arguments
    if value is None:  # The engine would take None to mean no change.
        raise VaparError("the value must be a finite number, not nil")
    request.engine.express(note_id, part=request.part, **{keyword: value})


def _parameter_name(request: Request) -> str:
    """Return the name of the parameter that a request's path ends in."""
    return request.path.rpartition("/")[2]


def set_parameter(request: Request) -> None:
    """Set a parameter. Several arguments, which only `scale` accepts, are passed on as a list."""
    value: Any = request.arguments if len(request.arguments) > 1 else request.arguments[0]
    request.engine.set(_parameter_name(request), value, part=request.part)


def query_parameter(request: Request) -> bytes:
    """Reply with a parameter's value."""
    value = request.engine.get(_parameter_name(request), part=request.part)
    return packets.encode(request.path, value)


def read_parameter(parameter: Parameter, engine: Engine, part_index: int) -> list[Any]:
    """Return a parameter's value, in the type that OSCQuery advertises for it."""
    value = parts_of(engine).values[part_index][parameter.name]
    if parameter.words:
        return [value if isinstance(value, str) else f"{value:g}"]
    return [round(float(value)) if parameter.stepped else value]


def set_latent(request: Request) -> None:
    """Move the first latent axes."""
    request.engine.set_latent(request.arguments, part=request.part)


def query_latent(request: Request) -> bytes:
    """Reply with the position on every latent axis."""
    return packets.encode(request.path, *read_latent(request.engine, request.part_index))


def read_latent(engine: Engine, part_index: int) -> list[Any]:
    """Return the position on every latent axis."""
    values = parts_of(engine).values[part_index]
    return [values[name] for name in LATENTS]


def set_contour(request: Request) -> None:
    """Set the pitch contour."""
    seconds, *semitones = request.arguments
    request.engine.set_contour(semitones, seconds, part=request.part)


def set_path(request: Request) -> None:
    """Set the latent path from a flat list of its points' values."""
    seconds, axis_count, *values = request.arguments
    axis_count = whole_number(axis_count, "the number of axes", 1, len(LATENTS))
    positions = [values[start : start + axis_count] for start in range(0, len(values), axis_count)]
    request.engine.set_path(positions, seconds, part=request.part)


def set_tempo(request: Request) -> None:
    """Set the tempo, and the present beat if one is given."""
    request.engine.set_tempo(*request.arguments)


def query_tempo(request: Request) -> bytes:
    """Reply with the tempo."""
    return packets.encode(request.path, *read_tempo(request.engine, request.part_index))


def read_tempo(engine: Engine, part_index: int) -> list[Any]:
    """Return the tempo in beats a minute, which all parts share."""
    return [float(parts_of(engine).tempo_bpm)]


def play_midi(request: Request) -> None:
    """Check one MIDI message, and pass it to the server's MIDI receiver."""
    arguments = request.arguments
    data = (
        arguments[0]
        if isinstance(arguments[0], bytes)
        else [whole_number(byte, "a byte", 0, 255) for byte in arguments]
    )
    if not data or data[0] < status.NOTE_OFF:
        raise VaparError("a MIDI message starts with a status byte, from 128 up")
    if data[0] != status.SYSEX:
        data_byte_count = status.data_byte_count(data[0])
        data = data[: 1 + data_byte_count]  # OSC's MIDI type pads a short message.
        if len(data) <= data_byte_count or max(data[1:], default=0) > 127:
            raise VaparError(f"that status takes {data_byte_count} bytes below 128")
    request.server.midi.handle(data)


def panic(request: Request) -> None:
    """Silence the part that the path names, or else every part."""
    request.engine.panic(part=request.named_part)
