"""What one MIDI channel of one port remembers between messages."""

from dataclasses import dataclass, field

RPN, NRPN = "rpn", "nrpn"
MEMBER_BEND_SEMITONES = 48.0
_NONE = 127 << 7 | 127
_FINE = 32  # from a controller's number to that of its low 7 bits
_DATA, _FINE_DATA, _MORE, _LESS = 6, 38, 96, 97
_NUMBERS = {98: (NRPN, 0), 99: (NRPN, 7), 100: (RPN, 0), 101: (RPN, 7)}  # kind, and shift
_COARSE_RPNS = (2, 6)  # they have no low bits, so a step is one of the high


@dataclass
class Channel:
    held: dict[int, list[int]] = field(default_factory=dict)  # each key's parts
    pedals: dict[int, set[int]] = field(default_factory=dict)  # each pedal's parts, while down
    bank: tuple[int, int] = (0, 0)
    tuning: dict[str, float] = field(default_factory=dict)  # semitones, fine and coarse
    volume: float = 1.0
    # For the notes of an MPE member.
    bend: float = 0.0
    bend_semitones: float = MEMBER_BEND_SEMITONES
    pressure: float = 0.0
    slide: float = 0.5

    _coarse: dict[int, int] = field(default_factory=dict)
    _has_fine: set[int] = field(default_factory=set)
    _kind: str = RPN
    _numbers: dict[str, int] = field(default_factory=lambda: {RPN: _NONE, NRPN: _NONE})
    # The registered ones begin with a bend of 2 semitones, in tune, and 50 cents of vibrato.
    _data: dict[tuple[str, int], int] = field(
        default_factory=lambda: {(RPN, 0): 256, (RPN, 1): 8192, (RPN, 2): 8192, (RPN, 5): 64}
    )

    def position(self, number: int, value: int) -> tuple[int, float]:
        """A controller and where it is, from 0 to 1. The first 32 may come in two halves."""
        if _FINE <= number < 2 * _FINE and number - _FINE in self._coarse:
            self._has_fine.add(number - _FINE)
            return number - _FINE, (self._coarse[number - _FINE] << 7 | value) / 16_383
        if number < _FINE:
            self._coarse[number] = value
        # With no fine half, the coarse one must reach the top by itself.
        return number, (value << 7) / 16_383 if number in self._has_fine else value / 127

    def enter(self, number: int, value: int) -> tuple[str, int, int] | None:
        """Take a controller that picks or sets a parameter number: (kind, number, 14 bits)."""
        if number in _NUMBERS:
            self._kind, shift = _NUMBERS[number]
            self._numbers[self._kind] = self._numbers[self._kind] & ~(127 << shift) | value << shift
            return None
        chosen = self._kind, self._numbers[self._kind]
        if chosen[1] == _NONE:
            return None
        data = self._data.get(chosen, 0)
        if number == _DATA:
            data = value << 7
        elif number == _FINE_DATA:
            data = data & ~127 | value
        elif chosen == (RPN, 0):  # semitones and cents, so it carries at 100
            cents = max(100 * (data >> 7) + (data & 127) + (1 if number == _MORE else -1), 0)
            data = min(cents // 100 << 7 | cents % 100, 16_383)
        else:
            step = 128 if self._kind == RPN and chosen[1] in _COARSE_RPNS else 1
            data = min(max(data + (step if number == _MORE else -step), 0), 16_383)
        self._data[chosen] = data
        return *chosen, data

    def rest(self) -> None:
        self.bend, self.pressure, self.slide = 0.0, 0.0, 0.5

    def lift_pedals(self) -> set[int]:
        """Returns the parts on which one was down."""
        down, self.pedals = self.pedals, {}
        return set().union(*down.values())

    def deselect(self) -> None:
        self._numbers = {RPN: _NONE, NRPN: _NONE}


def centred(position: float) -> float:
    """From 0 to 1, with 7 bits' 64 moved to the very middle."""
    middle = 64 / 127
    return 0.5 * position / middle if position < middle else 1 - 0.5 * (1 - position) / (1 - middle)
