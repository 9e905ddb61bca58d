"""Every parameter, declared once. Patches, `--set`, OSC, the engine and the docs derive from it."""

import math
import numbers
from typing import NamedTuple

from ..models.errors import VaparError, unknown
from ..models.model import AXES


class Parameter(NamedTuple):
    name: str
    unit: str
    lowest: float
    highest: float
    default: float
    smoothing_ms: float  # the time constant of a change; 0 where a jump cannot be heard as a click
    help: str
    # It mirrors a physical control, so patches neither hold it nor reset it.
    performed: bool = False

    def clamp(self, value: object) -> float:
        return float(min(max(finite(value, self.name), self.lowest), self.highest))


P = Parameter
# fmt: off
TABLE = (
    P("gain_db", "dB", -90, 12, 0, 25, "The part's level."),
    P("pan", "", -1, 1, 0, 10, "From left to right, at equal power."),
    P("noise_db", "dB", -90, 24, 0, 10, "Bow or breath noise, against the recordings' own."),
    P("velocity_db", "dB", 0, 60, 12, 0, "How much softer velocity 64 is than 127."),
    P("attack_ms", "ms", 1, 10_000, 50, 0, "The rise to full level."),
    P("decay_ms", "ms", 1, 20_000, 500, 0, "The fall from there to `sustain_db`."),
    P("sustain_db", "dB", -90, 0, 0, 0, "The level of a held note, against its peak."),
    P("release_ms", "ms", 5, 20_000, 400, 0, "The time that a released note takes to fall 60 dB."),
    P("transpose_semitones", "semitones", -48, 48, 0, 5, "Shifts every note."),
    P("tune_cents", "cents", -100, 100, 0, 5, "Fine tuning, against A = 440 Hz."),
    P("glide_ms", "ms", 0, 5_000, 0, 0, "A new note slides from the last, if that still sounds."),
    P("bend_semitones", "semitones", 0, 48, 2, 5, "How far a full `bend` goes."),
    P("vibrato_cents", "cents", 0, 200, 0, 20, "Vibrato depth, to each side. 0 turns it off."),
    P("vibrato_hz", "Hz", 0.1, 20, 5.7, 20, "Vibrato speed. Notes differ by up to 4%."),
    P("vibrato_rise_ms", "ms", 0, 5_000, 400, 0, "The time that vibrato takes to grow in a note."),
    P("mod_wheel_cents", "cents", 0, 200, 35, 20, "The vibrato that a full `mod_wheel` adds."),
    P("walk_distance", "SD", 0, 3, 0.5, 20, "How far each voice strays from the latent position."),
    P("walk_hz", "Hz", 0, 20, 0.5, 0, "How fast it strays. 0 freezes it."),
    P("bend", "", -1, 1, 0, 5, "The pitch wheel.", performed=True),
    P("mod_wheel", "", 0, 1, 0, 20, "The modulation wheel.", performed=True),
    P("pedal", "", 0, 1, 0, 0, "The sustain pedal: down from 0.5.", performed=True),
    *(
        P(f"latent_{axis}", "SD", -4, 4, 0, 10, "The latent position, strongest axis first.")
        for axis in range(1, AXES + 1)
    ),
)
# fmt: on
INDEX = {parameter.name: index for index, parameter in enumerate(TABLE)}
LATENTS = tuple(parameter.name for parameter in TABLE[INDEX["latent_1"] :][:AXES])


def find(name: object) -> Parameter:
    if not isinstance(name, str) or name not in INDEX:
        raise unknown("parameter", name, INDEX, "`vapar patches --parameters` lists them")
    return TABLE[INDEX[name]]


def finite(value: object, what: str) -> float:
    """A number of any type as a float. Anything else, NaN and infinity are refused."""
    if isinstance(value, numbers.Integral):
        return float(min(max(int(value), -(10**300)), 10**300))
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    shown = f"a {type(value).__name__}" if isinstance(value, list | dict) else f"{value!r:.60}"
    raise VaparError(f"{what} must be a finite number, not {shown}")


def from_text(value: object) -> object:
    """The number that a string spells, or else the value as it came."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def parse_setting(setting: str) -> tuple[str, float]:
    """NAME=VALUE, as `--set` takes it."""
    name, equals, value = (piece.strip() for piece in setting.partition("="))
    if not equals:
        raise VaparError(f"cannot read the setting {setting!r}; write NAME=VALUE, as in gain_db=-6")
    return name, find(name).clamp(from_text(value))
