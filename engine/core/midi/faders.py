"""Volume (CC 7) and expression (CC 11), unless they only repeat the breath. Audio thread.

Some wind controllers send each value of their breath as CC 2 and again as one or both of these, so
that any synthesizer responds. Such a copy must not count a second time.
"""

from ....base.jit import kernel
from ....patches.parameters import INDEX
from . import output
from .state import UNKNOWN, Channel, Fader, MidiState, Port
from .status import BREATH, EXPRESSION, VOLUME

_VOLUME_PARAMETER, _EXPRESSION_PARAMETER = INDEX["volume"], INDEX["expression"]
_MATCHES_OF_A_COPY = 2  # One equal value may be chance.
_SAME_POSITION = 1 / 127 - 1e-9  # Only one of the two may have its low 7 bits.


@kernel
def move(midi: MidiState, port: Port, channel: int, parts: int, number: int, moved: bool) -> None:
    """Act on a message of VOLUME, EXPRESSION or BREATH, whose position has been stored.

    `moved` says whether its high 7 bits have changed.
    """
    state = port.channels[channel]
    for slot, fader_number in enumerate((VOLUME, EXPRESSION)):
        fader = state.faders[slot]
        was_copy = _is_copy(fader)
        if moved and number in (fader_number, BREATH):
            _compare_with_breath(state, fader, fader_number, number == BREATH)
        if number == fader_number or was_copy != _is_copy(fader):
            if fader_number == VOLUME:
                apply_volume(midi, port, channel, parts)
            else:
                position = _position(state, fader, EXPRESSION)
                output.set_value(midi, port, parts, _EXPRESSION_PARAMETER, position)


@kernel
def apply_volume(midi: MidiState, port: Port, channel: int, parts: int) -> None:
    """Set the parts' volume to the product of their channel's and the master volume."""
    state = port.channels[channel]
    volume = port.volume * _position(state, state.faders[0], VOLUME)
    output.set_value(midi, port, parts, _VOLUME_PARAMETER, volume)


@kernel
def _is_copy(fader: Fader) -> bool:
    """Return whether a fader has been moving in step with the breath."""
    return fader.matches >= _MATCHES_OF_A_COPY


@kernel
def _position(state: Channel, fader: Fader, number: int) -> float:
    """Return the position that counts for a fader. That of a copy is the top."""
    position = state.positions[number]
    return 1.0 if position == UNKNOWN or _is_copy(fader) else position


@kernel
def _compare_with_breath(state: Channel, fader: Fader, number: int, is_breath: bool) -> None:
    """Count the values that a fader shares with the breath, until either moves twice alone."""
    position, breath = state.positions[number], state.positions[BREATH]
    is_equal = min(position, breath) != UNKNOWN and abs(position - breath) < _SAME_POSITION
    is_repeat = fader.has_breath_moved_last if is_breath else fader.has_moved_last
    fader.has_breath_moved_last, fader.has_moved_last = is_breath, not is_breath
    if is_repeat:
        fader.matches = 0
    elif is_equal:
        fader.matches += not fader.matches or position != fader.matched_position
        # The pair is complete, so either of the two may begin the next.
        fader.matched_position = position
        fader.has_breath_moved_last = fader.has_moved_last = False
