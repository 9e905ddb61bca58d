"""Three pieces, composed by rule and written as a notation program exports them.

Each track begins with a controller reset, a program, volume, pan and sends, and only then names its
port. A dynamic is sent as velocity, and for bowed and blown instruments as CC 2 too, with a ramp
for a hairpin. A note lasts 95% of its written value, or half of it if it is staccato.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .scores import Event, meta, note, write_score

_SCALE = np.array([key for key in range(128) if key % 12 in (2, 4, 6, 7, 9, 11, 1)])  # D major
_CHORD_ROOTS = (0, 3, 4, 0, 5, 1, 4, 0)  # scale steps above D, one for each bar
_D = int(np.searchsorted(_SCALE, 62))
_DYNAMICS = (80, 49, 96, 64, 112, 80)  # mf, p, f, mp, ff, mf; each lasts four bars
# These are a GS reset, and the message that has channel 10 play ordinary instruments.
_NO_DRUMS = [
    (0, bytes.fromhex(f"f0 41 10 42 12 40 {rest} f7")) for rest in ("00 7f 00 41", "10 15 00 1b")
]


class Note(NamedTuple):
    """A written note."""

    start_s: float
    end_s: float
    key: int
    velocity: int


class Staff(NamedTuple):
    """One instrument's name, General MIDI program, notes and pedal changes."""

    name: str
    program: int
    notes: list[Note]
    pedal_s: tuple[float, ...] = ()


def _dynamic(bar: float) -> int:
    """Return the velocity at a place in the piece. The last bar of each four is a hairpin."""
    before, after = (_DYNAMICS[(int(bar) // 4 + n) % len(_DYNAMICS)] for n in (0, 1))
    return round(before + (after - before) * max(bar % 4 - 3, 0))


def _line(
    centre: int, per_bar: int, bar_s: float, bars: int, seed: int, detached: bool = False
) -> Iterator[Note]:
    """Yield a line that walks by steps around a key, with a note of the chord on each beat."""
    rng, home = np.random.default_rng(seed), int(np.searchsorted(_SCALE, centre))
    step, length_s = home, bar_s / per_bar
    for index in range(bars * per_bar):
        bar = index / per_bar
        step += int(rng.choice([-2, -1, -1, 1, 1, 2])) - int(np.fix((step - home) / 4))
        direction = 1 if step < home else -1
        while 4 * bar % 1 == 0 and (step - _D - _CHORD_ROOTS[int(bar) % 8]) % 7 not in (0, 2, 4):
            step += direction
        start_s, held = index * length_s, 0.5 if detached and int(bar) % 4 < 2 else 0.95
        yield Note(start_s, start_s + held * length_s, int(_SCALE[step]), _dynamic(bar))


def quartet(seconds: float) -> list[Staff]:
    """Return a fast finale: semiquavers over quavers, at 144 crotchets a minute."""
    bar_s = 4 * 60 / 144
    voices = ("Violin I", 40, 79, 16), ("Violin II", 40, 69, 8), ("Viola", 41, 59, 8)
    return [
        Staff(
            name, program, list(_line(centre, per_bar, bar_s, int(seconds / bar_s), n, n % 2 > 0))
        )
        for n, (name, program, centre, per_bar) in enumerate((*voices, ("Cello", 42, 48, 8)))
    ]


def piano(seconds: float) -> list[Staff]:
    """Return a melody over wide arpeggios, with the pedal changed at each bar."""
    bar_s, bars = 2.4, int(seconds / 2.4)
    left = [
        Note(start_s, start_s + 0.95 * bar_s / 12, int(_SCALE[step]), _dynamic(bar + n / 12) - 12)
        for bar in range(bars)
        for n, rise in enumerate((0, 4, 7, 9, 11, 14, 16, 14, 11, 9, 7, 4))
        for start_s, step in [((bar + n / 12) * bar_s, _D - 14 + _CHORD_ROOTS[bar % 8] + rise)]
    ]
    melody = list(_line(81, 8, bar_s, bars, 0))
    right = melody + [each._replace(key=each.key - 12) for each in melody[::2]]
    pedal_s = tuple(bar * bar_s for bar in range(bars + 1))
    return [Staff("Piano, right", 0, right, pedal_s), Staff("Piano, left", 0, left, pedal_s)]


def orchestra(seconds: float) -> list[Staff]:
    """Return a tutti of 16 parts, which needs a second port since channel 10 is for drums."""
    players = (
        *(("Flute", 73, 81, 8), ("Oboe", 68, 72, 4), ("Clarinet", 71, 66, 4)),
        *(("Bassoon", 70, 48, 4), ("Horn I", 60, 60, 1), ("Horn II", 60, 53, 1)),
        *(("Trumpet", 56, 69, 2), ("Trombone", 57, 52, 2), ("Tuba", 58, 40, 1)),
        *(("Harp", 46, 64, 8), ("Vibraphone", 11, 72, 2), ("Violin I", 40, 79, 8)),
        *(("Violin II", 40, 69, 8), ("Viola", 41, 59, 4), ("Cello", 42, 48, 4)),
        ("Double bass", 43, 38, 2),
    )
    return [
        Staff(name, program, list(_line(centre, per_bar, 2.0, int(seconds / 2), n)))
        for n, (name, program, centre, per_bar) in enumerate(players)
    ]


PIECES: dict[str, Callable[[float], list[Staff]]] = {
    "quartet": quartet,
    "piano": piano,
    "orchestra": orchestra,
}


def export(path: Path, staves: list[Staff], one_port: bool = False) -> Path:
    """Write a piece, with a track and a channel for each staff.

    With `one_port`, channel 10 plays a staff too, for a player that knows no ports.
    """
    channels = range(16) if one_port else [n for n in range(32) if n % 16 != 9]
    return write_score(path, *[_NO_DRUMS] * one_port, *map(_track, staves, channels))


def _track(staff: Staff, number: int) -> list[Event]:
    """Return a staff's events. `number` counts channels from 0, through all ports."""
    port, channel = divmod(number, 16)
    control = 0xB0 + channel
    events: list[Event] = [meta("track_name", name=staff.name), (0, [control, 121, 0])]
    events.append((0, [0xC0 + channel, staff.program]))
    events += [(0, [control, *pair]) for pair in ((7, 100), (10, 64), (91, 0), (93, 0))]
    events.append(meta("midi_port", port=port))
    for index, time_s in enumerate(staff.pedal_s):
        events.append((time_s, [control, 64, 0]))
        events += [(time_s + 0.02, [control, 64, 127])] * (index + 1 < len(staff.pedal_s))
    breath = None
    for each in staff.notes:
        if staff.program >= 40 and staff.program != 46 and each.velocity != breath:
            events.append((each.start_s, [control, 2, breath := each.velocity]))
        events += note(*each, channel + 1)
    return events
