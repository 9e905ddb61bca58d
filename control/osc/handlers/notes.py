"""The handlers that play notes and move values."""

from ....base.errors import VaparError
from ....engine.engine import parts_of, whole_number
from ....patches import parameters
from ....patches.curves import MAX_VALUES
from ...midi import status
from .. import packets
from ..request import Call

PARAM = "/param/"
_TOUCHES = {"bend": "bend_semitones", "pressure": "pressure", "slide": "slide"}


def note_on(call: Call) -> None:
    arguments = call.expect(2, 3, "a pitch, a velocity and an optional note id")
    call.engine.note_on(*arguments, part=call.part)


def note_hz(call: Call) -> None:
    arguments = call.expect(2, 3, "a frequency, a velocity and an optional note id")
    call.engine.note_on_hz(*arguments, part=call.part)


def note_off(call: Call) -> None:
    call.engine.note_off(*call.expect(1, 2, "a pitch and an optional note id"), part=call.part)


def touch(call: Call) -> None:
    note_id, value = call.expect(2, 2, "a note id and a value")
    if value is None:
        raise VaparError("the value must be a finite number, not nil")
    which = _TOUCHES[call.address.rpartition("/")[2]]
    call.engine.express(note_id, part=call.part, **{which: value})


def param(call: Call) -> bytes | None:
    name, arguments = call.address.partition(PARAM)[2], call.arguments
    if name == "scale" and len(arguments) > 1:  # as Max and Pure Data send a list
        call.engine.set(name, arguments, part=call.part)  # type: ignore[arg-type]
    elif call.expect(0, 1, "a value, or nothing to ask for it"):
        call.engine.set(name, arguments[0], part=call.part)
    else:
        return packets.encode(call.address, call.engine.get(name, part=call.part))
    return None


def latent(call: Call) -> bytes | None:
    if not call.arguments:
        position = [call.engine.get(name, part=call.part) for name in parameters.LATENTS]
        return packets.encode(call.address, *position)
    call.engine.set_latent(call.arguments, part=call.part)
    return None


def contour(call: Call) -> None:
    seconds, *semitones = call.expect(2, MAX_VALUES, "seconds, then semitones")
    call.engine.set_contour(semitones, seconds, part=call.part)


def path(call: Call) -> None:
    seconds, axes, *values = call.expect(3, MAX_VALUES, "seconds, a number of axes, then values")
    axes = whole_number(axes, "the number of axes", 1, len(parameters.LATENTS))
    positions = [values[first : first + axes] for first in range(0, len(values), axes)]
    call.engine.set_path(positions, seconds, part=call.part)


def tempo(call: Call) -> bytes | None:
    if not call.expect(0, 2, "beats a minute and an optional beat, or nothing to ask"):
        return packets.encode(call.address, float(parts_of(call.engine).tempo_bpm))
    call.engine.set_tempo(*call.arguments)
    return None


def midi(call: Call) -> None:
    given = call.expect(1, 4096, "a MIDI message's bytes")
    data = (
        given[0]
        if isinstance(given[0], bytes)
        else [whole_number(n, "a byte", 0, 255) for n in given]
    )
    if not data or data[0] < status.NOTE_OFF:
        raise VaparError("a MIDI message starts with a status byte, from 128 up")
    if data[0] != status.SYSEX:
        data = data[: 1 + status.data_byte_count(data[0])]  # OSC's own MIDI type is padded
        if len(data) <= status.data_byte_count(data[0]) or max(data[1:], default=0) > 127:
            raise VaparError(f"that status takes {status.data_byte_count(data[0])} bytes below 128")
    call.session.midi.handle(data)


def panic(call: Call) -> None:
    # Buttons send a value along. A panic is no time to be strict.
    call.engine.panic(part=call.named_part)
