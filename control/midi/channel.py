"""The state that one MIDI channel of one port keeps between messages."""

from dataclasses import dataclass, field

RPN, NRPN = "rpn", "nrpn"  # registered and non-registered parameter numbers
MEMBER_BEND_SEMITONES = 48.0  # MPE's default bend range on a member channel
MAX_14_BIT, CENTRE_14_BIT = 16_383, 8_192

# These are the registered parameter numbers that Vapar acts on.
BEND_RANGE, FINE_TUNING, COARSE_TUNING, MODULATION_RANGE, MPE_CONFIGURATION = 0, 1, 2, 5, 6
_MSB_ONLY_RPNS = (COARSE_TUNING, MPE_CONFIGURATION)  # An increment steps their high 7 bits.
_NULL_PARAMETER = 127 << 7 | 127
_RPN_DEFAULTS = {
    (RPN, BEND_RANGE): 2 << 7,  # 2 semitones
    (RPN, FINE_TUNING): CENTRE_14_BIT,
    (RPN, COARSE_TUNING): CENTRE_14_BIT,
    (RPN, MODULATION_RANGE): 64,  # 50 cents
}

_LSB_OFFSET = 32  # from a controller's number to the number that carries its low 7 bits
_DATA_ENTRY_MSB, _DATA_ENTRY_LSB, _DATA_INCREMENT = 6, 38, 96
# Each of these controllers selects 7 bits of a parameter number: its kind, and the bits' shift.
_SELECTORS = {98: (NRPN, 0), 99: (NRPN, 7), 100: (RPN, 0), 101: (RPN, 7)}


@dataclass
class Channel:
    """One channel's held keys and pedals, its settings, and its partly received 14-bit values."""

    held_keys: dict[int, list[int]] = field(default_factory=dict)  # the parts that play each key
    # For each pedal's controller number, this holds the parts on which the pedal is down.
    pedals: dict[int, set[int]] = field(default_factory=dict)
    bank: tuple[int, int] = (0, 0)  # MSB and LSB
    tuning_semitones: dict[str, float] = field(default_factory=dict)  # "fine" and "coarse"
    volume: float = 1.0
    # The notes of an MPE member channel take their expression from these four.
    bend: float = 0.0  # from -1 to 1
    bend_semitones: float = MEMBER_BEND_SEMITONES  # the range of `bend`
    pressure: float = 0.0
    slide: float = 0.5

    _msbs: dict[int, int] = field(default_factory=dict)  # the last value of controllers 0 to 31
    _sends_lsb: set[int] = field(default_factory=set)  # those of them that have sent low bits
    _selected_kind: str = RPN
    _selected_numbers: dict[str, int] = field(
        default_factory=lambda: {RPN: _NULL_PARAMETER, NRPN: _NULL_PARAMETER}
    )
    _parameter_values: dict[tuple[str, int], int] = field(default_factory=_RPN_DEFAULTS.copy)

    def decode_controller(self, number: int, value: int) -> tuple[int, float]:
        """Return the number of the controller that a message moves, and its position from 0 to 1.

        Controllers 32 to 63 carry the low 7 bits of controllers 0 to 31.
        """
        msb_number = number - _LSB_OFFSET
        if msb_number in self._msbs:
            self._sends_lsb.add(msb_number)
            return msb_number, (self._msbs[msb_number] << 7 | value) / MAX_14_BIT
        if number < _LSB_OFFSET:
            self._msbs[number] = value
        # A controller that never sends low bits must reach 1 with its high bits alone.
        return number, (value << 7) / MAX_14_BIT if number in self._sends_lsb else value / 127

    def decode_parameter(self, number: int, value: int) -> tuple[str, int, int] | None:
        """Handle a controller that selects an RPN or NRPN, or that enters or steps its data.

        Return the parameter's kind, number and new 14-bit value, or None if no value was set.
        """
        if number in _SELECTORS:
            kind, shift = _SELECTORS[number]
            other_bits = self._selected_numbers[kind] & ~(127 << shift)
            self._selected_kind, self._selected_numbers[kind] = kind, other_bits | value << shift
            return None
        kind, parameter = self._selected_kind, self._selected_numbers[self._selected_kind]
        if parameter == _NULL_PARAMETER:
            return None
        data = self._parameter_values.get((kind, parameter), 0)
        direction = 1 if number == _DATA_INCREMENT else -1
        if number == _DATA_ENTRY_MSB:
            data = value << 7
        elif number == _DATA_ENTRY_LSB:
            data = data & ~127 | value
        elif (kind, parameter) == (RPN, BEND_RANGE):
            # The two halves are semitones and cents, so a step carries at 100.
            cents = max(100 * (data >> 7) + (data & 127) + direction, 0)
            data = min(cents // 100 << 7 | cents % 100, MAX_14_BIT)
        else:
            step = 128 if kind == RPN and parameter in _MSB_ONLY_RPNS else 1
            data = min(max(data + direction * step, 0), MAX_14_BIT)
        self._parameter_values[kind, parameter] = data
        return kind, parameter, data

    def deselect_parameter(self) -> None:
        """Select the null RPN and NRPN, so that data entry does nothing."""
        self._selected_numbers = {RPN: _NULL_PARAMETER, NRPN: _NULL_PARAMETER}

    def reset_expression(self) -> None:
        """Return the bend, pressure and slide to their neutral values."""
        self.bend, self.pressure, self.slide = 0.0, 0.0, 0.5

    def lift_pedals(self) -> set[int]:
        """Forget the pedals that are down, and return the parts on which any was."""
        pedals, self.pedals = self.pedals, {}
        return set().union(*pedals.values())


def centred(position: float) -> float:
    """Rescale a position from 0 to 1 so that the 7-bit centre, 64, becomes exactly 0.5."""
    centre = 64 / 127
    return 0.5 * position / centre if position < centre else 1 - 0.5 * (1 - position) / (1 - centre)
