"""Every parameter, declared once. Patches, `--set`, OSC, the engine and the docs derive from it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..base.errors import VaparError, unknown_name_error
from ..models.instrument.model import LATENT_AXES
from ..models.spectral import anne
from ..voices import fm
from ..voices.dsp import filters
from . import gamakas
from .scales import MAX_DEGREES
from .values import (
    ANY,
    AUTO,
    OFF,
    OWN,
    Channel,
    Choice,
    PortName,
    ScaleName,
    Tonic,
    Value,
    Words,
    finite_float,
    note_of,
    parse_number,
    switch_of,
)
from .voice_kinds import FM, LEARNED, VOICE_KINDS, VoiceKind
from .voice_kinds import MORPH as MORPH


class Parameter(NamedTuple):
    name: str
    unit: str
    lowest: float
    highest: float
    default: Value
    smoothing_ms: float  # the time constant of a change; 0 where a jump cannot be heard as a click
    help: str
    # It mirrors a physical control, so patches neither hold it nor reset it.
    transient: bool = False
    # It belongs to the song or the stage, so a patch that does not name it leaves it as it is.
    persistent: bool = False
    words: Words | None = None
    stepped: bool = False  # a switch or a count, whose values between steps mean nothing
    group: str = ""  # where the panel shows it
    voices: tuple[str, ...] = ()  # the voice kinds that it acts on, if not all

    @property
    def continuous(self) -> bool:
        return not (self.words or self.stepped)

    def clamp(self, value: object) -> Value:
        if self.words:
            return self.words.read(value, self.name)
        return float(min(max(finite_float(value, self.name), self.lowest), self.highest))

    def read(self, written: object) -> Value:
        """As `clamp`, of what a person has typed."""
        if isinstance(written, str) and not self.words:
            if self.name.endswith("_key") and (pitch := note_of(written)) is not None:
                return self.clamp(pitch)
            switch, is_switch = switch_of(written), self.stepped and self.highest == 1
            if self.lowest == 0 and (switch is False or (switch and is_switch)):
                return float(switch)
        return self.clamp(written if isinstance(self.words, PortName) else parse_number(written))


def _worded(
    name: str, words: Words, default: str, help: str, persistent: bool = False
) -> Parameter:
    return Parameter(name, "", 0, 0, default, 0, help, persistent=persistent, words=words)


def _switch(name: str, help: str) -> Parameter:
    return Parameter(name, "", 0, 1, 0, 0, help, transient=True, stepped=True)


def _limit(name: str, lowest: int, highest: int, default: int, help: str) -> Parameter:
    return Parameter(name, "", lowest, highest, default, 0, help, persistent=True, stepped=True)


def _group(
    name: str, rows: Iterable[Parameter], voices: tuple[str, ...] = ()
) -> tuple[Parameter, ...]:
    return tuple(row._replace(group=name, voices=row.voices or voices) for row in rows)


def _voices_where(has_feature: Callable[[VoiceKind], bool]) -> tuple[str, ...]:
    """Return the names of the voice kinds that have a feature."""
    return tuple(kind.name for kind in VOICE_KINDS.values() if has_feature(kind))


VOICES = tuple(VOICE_KINDS)
PARTS, OUTPUTS, LFOS, ENVELOPES = 16, 16, 3, 2
TUNINGS = ("equal", "just", "scala")
LFO_SHAPES = ("sine", "triangle", "saw", "square", "random")
ACCOMPANY_MODES = (OFF, "shadow", "trail", "answer", "harmony")
DRONES = (OFF, "fifth", "fourth")
HARMONY_STEPS = (2, -3, 4, -7)

P = Parameter
# fmt: off
SOUND = _group("Level", rows=(
    P("gain_db", "dB", -90, 12, 0, 25, "The part's level."),
    P("pan", "", -1, 1, 0, 10, "From left to right, at equal power."),
    P("velocity_db", "dB", 0, 60, 12, 0, "How much softer velocity 64 is than 127."),
    P("attack_ms", "ms", 0, 10_000, 0, 0, "The rise to full level. 0 is the instrument's own."),
    P("decay_ms", "ms", 1, 20_000, 500, 0, "The fall from full level to `sustain_db`."),
    P("sustain_db", "dB", -90, 0, 0, 0, "The level of a held note, against its peak."),
    P("release_ms", "ms", 0, 20_000, 0, 0, "The time to fall 60 dB. 0 is the instrument's own."),
))
SOUND += _group("Timbre", voices=(LEARNED,), rows=(
    P("noise_db", "dB", -90, 24, 0, 10, "Bow or breath noise, against the recordings' own.",
      voices=_voices_where(lambda kind: kind.has_noise)),
    P("attack_depth", "", 0, 2, 1, 20, "How much of its own attack's timbre, noise and scoop."),
    P("morph", "", 0, 1, 0, 20, "From the model to the morph model, or from A to B.",
      voices=_voices_where(lambda kind: kind.has_morph)),
    P("morph_noise", "", -1, 1, 0, 20, "Added to `morph` for the noise alone."),
))
SOUND += _group("Movement", voices=_voices_where(lambda kind: kind.has_path), rows=(
    _worded("walk", Choice(("learned", "path")), "learned", "What moves a held note's timbre."),
    P("walk_distance", "", 0, 3, 1, 20, "How far a note moves, against the recordings or path."),
    P("walk_speed", "", 0, 8, 1, 0, "How fast it moves, likewise. 0 freezes it."),
    P("pitch_wander", "", 0, 3, 1, 20, "A further factor on the walk's changes of pitch.",
      voices=(LEARNED,)),
    P("level_wander", "", 0, 3, 1, 20, "And on its changes of level.", voices=(LEARNED,)),
    P("variety", "SD", 0, 2, 0.1, 20, "How far each note's timbre lies from the next one's."),
))
SOUND += _group("Pitch", rows=(
    P("transpose_semitones", "semitones", -48, 48, 0, 5, "Shifts every note."),
    P("tune_cents", "cents", -100, 100, 0, 5, "Fine tuning."),
    _worded("tuning", Choice(TUNINGS), "equal", "Just is on the `tonic`.", persistent=True),
    P("reference_hz", "Hz", 220, 880, 440, 5, "The A that the tuning is scaled to.", persistent=True),
    _worded("mono", Choice((OFF, "on")), OFF, "A new note ends the others."),
    _worded("legato", Choice((OFF, "on")), OFF, "A key played over another takes over its note."),
    P("glide_ms", "ms", 0, 5_000, 0, 0, "A new note slides from the last, if that still sounds."),
    P("bend_semitones", "semitones", 0, 96, 2, 5, "How far a full `bend` goes."),
))
SOUND += _group("Vibrato", rows=(
    P("vibrato_cents", "cents", 0, 200, 0, 20, "Vibrato depth, to each side. 0 turns it off."),
    P("vibrato_hz", "Hz", 0.1, 20, 5.7, 20, "Vibrato speed. Notes differ by up to 4%."),
    P("vibrato_delay_ms", "ms", 0, 5_000, 150, 20, "The time before a note's vibrato begins."),
    P("vibrato_rise_ms", "ms", 0, 5_000, 400, 20, "The time that it then takes to grow."),
    P("irregularity", "", 0, 1, 0.5, 20, "How much vibrato cycles, kampitam and attacks vary."),
))
SOUND += _group("Gamaka", rows=(
    _worded("gamaka", Choice(gamakas.NAMES), OFF, "Each note's ornament. Held notes play it too."),
    P("gamaka_semitones", "semitones", -12, 12, 2, 20, "How far a named gamaka goes."),
    P("gamaka_ms", "ms", 30, 5_000, 300, 20, "Its length, or that of one swing of a kampitam."),
))
SOUND += _group("Touch", rows=(
    P("mod_wheel_cents", "cents", 0, 2_400, 35, 20, "The vibrato that a full `mod_wheel` adds."),
    P("pressure_db", "dB", -60, 60, 9, 20, "The level that full pressure adds."),
    P("pressure_timbre", "", 0, 1, 1, 20, "How far it takes the timbre towards velocity 127's."),
    P("slide_sd", "SD", -4, 4, 2, 20, "How far slide moves `latent_1` to each side."),
))
SOUND += _group("Ensemble and room", rows=(
    P("ensemble_players", "", 1, 8, 1, 0, "How many voices play each note.", stepped=True),
    P("ensemble_spread", "", 0, 1, 0.7, 20, "How far they sit to each side of `pan`."),
    P("ensemble_cents", "cents", 0, 50, 5, 20, "How far each is out of tune, typically."),
    P("ensemble_lag_ms", "ms", 0, 200, 30, 0, "The longest that one comes in after the first."),
    P("reverb", "", 0, 1, 0, 25, "The room's amplitude, against the dry sound's."),
    P("reverb_s", "s", 0.2, 10, 1.4, 0, "The time that the room takes to fall 60 dB."),
))
SOUND += _group("Wheels and pedals", rows=(
    P("bend", "", -1, 1, 0, 5, "The pitch wheel.", transient=True),
    P("mod_wheel", "", 0, 1, 0, 20, "The modulation wheel.", transient=True),
    P("breath", "", 0, 1, 1, 15, "A factor on the velocity of sounding notes.", transient=True),
    P("expression", "", 0, 1, 1, 15, "Its square is a factor on the level.", transient=True),
    P("pressure", "", 0, 1, 0, 15, "The least that each note has.", transient=True),
    P("slide", "", 0, 1, 0.5, 15, "Added to each note's, from the centre.", transient=True),
    _switch("pedal", "The sustain pedal: down from 0.5."),
    _switch("sostenuto", "Holds the notes whose keys were down when it was pressed."),
    P("soft_pedal", "", 0, 1, 0, 25, "Takes up to 30% off the velocity.", transient=True),
    _switch("portamento", "Each note slides from the last key, sounding or not."),
))
SOUND += _group("Latent position", voices=_voices_where(lambda kind: kind.has_latents), rows=(
    P(f"latent_{axis}", "SD", -4, 4, 0, 10, "The latent position, strongest axis first.")
    for axis in range(1, LATENT_AXES + 1)
))
# In the order of `fm.NAMES`.
FM_PARAMETERS = tuple(
    row._replace(name=f"op_{n}_{row.name}")
    for n in range(1, 5)
    for row in _group(f"Operator {n}", voices=(FM,), rows=(
        P("ratio", "ratio", 0, 32, 1, 10, "Its frequency, against the note's."),
        P("cents", "cents", -100, 100, 0, 10, "Its detuning."),
        P("index", "rad", 0, 20, 0, 15, "How far it moves the phase of those that it modulates."),
        P("feedback", "", 0, 1, 0, 15, "How far it moves its own: from a sine towards a saw."),
        P("noise_db", "dB", fm.SILENT_DB, 10, fm.SILENT_DB, 15, "Noise in its phase."),
        P("mix", "", 0, 1, int(n == 4), 15, "Its amplitude in the output. 1 on operator 4."),
        P("delay", "", 0, 1, 0, 15, "Its amplitude in the delay."),
        P("attack_ms", "ms", 0, 10_000, 2, 0, "Its envelope's rise."),
        P("decay_ms", "ms", 1, 30_000, 1_000, 0, "Its fall to the sustain."),
        P("sustain_db", "dB", -90, 0, 0, 0, "Where it stays while the note is held."),
        P("release_ms", "ms", 5, 20_000, 300, 0, "The time that it then takes to fall 60 dB."),
    ))
)
FM_PARAMETERS += _group("FM", voices=(FM,), rows=(
    P("algorithm", "", 1, len(fm.ALGORITHMS), 1, 0, "Who modulates whom.", stepped=True),
    P("fm_gain_db", "dB", -60, 48, 0, 25, "Makes up for the mix and the filters."),
    P("fm_velocity_db", "dB", -24, 24, 0, 20, "What each 64 of velocity past 100 adds to indexes."),
    P("fm_key_db", "dB", -12, 12, 0, 20, "What each octave above `fm_key` adds to them."),
    P("fm_key", "note", 0, 127, 60, 20, "The pitch at which indexes and cutoffs are as given."),
))
FM_PARAMETERS += _group("Filters", voices=(FM,), rows=(
    P("lowpass_hz", "Hz", 20, filters.OPEN_HZ, filters.OPEN_HZ, 20, "Off at the top of its range."),
    P("lowpass_resonance", "", 0, 1, 0, 20, "From flat to a peak of 23 dB."),
    P("highpass_hz", "Hz", 5, 10_000, 5, 20, "The high-pass's cutoff."),
    P("highpass_resonance", "", 0, 1, 0, 20, "From flat to a peak of 23 dB."),
    P("filter_tracking", "", 0, 1, 0, 20, "How far both cutoffs follow the pitch."),
    P("filter_envelope", "", 1, 4, 4, 0, "Whose envelope moves the low-pass.", stepped=True),
    P("filter_octaves", "octaves", -8, 8, 0, 20, "How far it does."),
))
FM_PARAMETERS += _group("Delay", voices=(FM,), rows=(
    P("delay_ms", "ms", 20, 1_000, 300, 0, "The time between echoes."),
    P("delay_feedback", "", 0, 0.95, 0.35, 0, "Each echo's amplitude, against the last's."),
    P("delay_lowpass_hz", "Hz", 20, filters.OPEN_HZ, 5_000, 20, "Dulls each echo."),
    P("delay_highpass_hz", "Hz", 5, 10_000, 100, 20, "Thins each echo."),
))
EFFECT_PARAMETERS = _group("Effect", rows=(
    P("effect_wet", "", 0, 1, 1, 20, "From the dry sound to the effect's."),
    *(P(f"effect_{x}", "", 0, 5.5, 1, 20, "A gain on its share of the latents.") for x in "abcde"),
    _worded("effect_preset", Choice(anne.PRESETS), "even", "How the knobs share the 64 latents."),
    *(
        P(f"effect_split_{n}", "", 1, 63, end, 0, f"Where custom share {n} ends.", stepped=True)
        for n, end in enumerate(anne.SPLITS[0].tolist(), 1)
    ),
    P("effect_microphone", "", 0, 1, 0, 20, "The microphone's amplitude in it."),
))
MODULATORS = _group("LFOs", rows=(
    *(
        row
        for n in range(1, LFOS + 1)
        for row in (
            P(f"lfo_{n}_hz", "Hz", 0, 30, 1, 0, "Its speed."),
            P(f"lfo_{n}_beats", "beats", 0, 64, 0, 0, "Above 0, a cycle lasts so many instead."),
            _worded(f"lfo_{n}_shape", Choice(LFO_SHAPES), "sine", "Its wave."),
        )
    ),
))
MODULATORS += _group("Envelopes", rows=(
    *(
        row
        for n in range(1, ENVELOPES + 1)
        for row in (
            P(f"envelope_{n}_attack_ms", "ms", 0, 20_000, 10, 0, "The rise from 0 to 1."),
            P(f"envelope_{n}_decay_ms", "ms", 0, 20_000, 500, 0, "The fall to its sustain."),
            P(f"envelope_{n}_sustain", "", 0, 1, 0, 0, "Where it stays while the note is held."),
            P(f"envelope_{n}_release_ms", "ms", 0, 20_000, 300, 0, "The fall from there to 0."),
        )
    ),
))
STAGE = _group("Stage", rows=(
    _worded("midi_channel", Channel(), OWN, "What it listens to. Its own has its number.", True),
    _worded("midi_port", PortName(), ANY, "Likewise.", persistent=True),
    _limit("lowest_key", 0, 127, 0, "The MIDI keys that it plays."),
    _limit("highest_key", 0, 127, 127, "Likewise."),
    _limit("lowest_velocity", 1, 127, 1, "The MIDI velocities that it plays."),
    _limit("highest_velocity", 1, 127, 127, "Likewise."),
    _limit("output", 1, OUTPUTS, 1, "The pair of channels that its new notes go to."),
    P("volume", "", 0, 1, 1, 25, "Its square is a factor on the level.", persistent=True),
    P("balance", "", -1, 1, 0, 10, "Added to `pan`.", persistent=True),
    P("detune_semitones", "semitones", -128, 128, 0, 5, "MIDI's own tuning.", persistent=True),
    P("portamento_ms", "ms", 0, 5_000, 150, 0, "The length of a `portamento`.", persistent=True),
))
ACCOMPANIST = _group("Accompanist", rows=(
    _worded("accompany", Choice(ACCOMPANY_MODES), "shadow", "The way to accompany."),
    P("interval_semitones", "semitones", -36, 36, 0, 10, "From the singer to the accompanist."),
    P("dynamics", "", 0, 1, 1, 20, "How much of the singer's loudness it follows."),
    P("trail_ms", "ms", 20, 4_000, 200, 0, "How far a trail lags."),
    P("trail_smooth_ms", "ms", 0, 500, 80, 0, "The time over which it rounds the contour off."),
    P("trail_hold_ms", "ms", 0, 3_000, 700, 0, "The longest breath that it holds a note through."),
    P("answer_rest_ms", "ms", 100, 3_000, 450, 0, "The rest that ends a phrase."),
    P("harmony_voices", "", 1, len(HARMONY_STEPS), 2, 0, "How many harmonise.", stepped=True),
    *(
        P(f"harmony_{n}_steps", "", -14, 14, steps, 0, f"Scale steps from the singer to voice {n}.")
        for n, steps in enumerate(HARMONY_STEPS, 1)
    ),
    _worded("tonic", Tonic(), AUTO, "The scale's first degree, and the drone's pitch.", persistent=True),
    _worded("scale", ScaleName(), AUTO, "The scale or raga to harmonise in.", persistent=True),
    _worded("drone", Choice(DRONES), OFF, "What sounds with the tonic in a drone.", persistent=True),
    P("drone_db", "dB", -60, 12, -9, 25, "Each drone note, against the melody.", persistent=True),
    P("gate_db", "dB", -120, 0, -120, 0, "Quieter input is never followed.", persistent=True),
    P("brightness_depth", "", -1, 1, 0.25, 20, "The share of its range that brightness sweeps."),
))
# Moved by the singer, the pedal could stick down and the gate could stay shut.
MAPPABLE = tuple(
    p.name
    for p in SOUND + FM_PARAMETERS + EFFECT_PARAMETERS + MODULATORS + ACCOMPANIST
    if p.continuous and p.name != "gate_db"
)
_MAPPED = Choice((OFF, *MAPPABLE), "off, or a numeric parameter")
ACCOMPANIST += _group("Accompanist", rows=(
    _worded("brightness_to", _MAPPED, OFF, "What the singer's brightness moves."),
))
# fmt: on
TABLE = SOUND + FM_PARAMETERS + EFFECT_PARAMETERS + MODULATORS + STAGE + ACCOMPANIST
PER_NOTE_PARAMETERS = tuple(
    p
    for p in SOUND + FM_PARAMETERS + MODULATORS + STAGE
    if not p.name.startswith(("lfo_", "delay_"))
)
CORE_VALUE_COUNT = (
    len(TABLE) + 2 * MAX_DEGREES
)  # the core's numbers: one a parameter, then the scale's
INDEX = {parameter.name: index for index, parameter in enumerate(TABLE)}
LATENTS = tuple(parameter.name for parameter in TABLE[INDEX["latent_1"] :][:LATENT_AXES])


def find(name: object) -> Parameter:
    if not isinstance(name, str) or name not in INDEX:
        raise unknown_name_error(
            "parameter", name, INDEX, "`vapar patches --parameters` lists them"
        )
    return TABLE[INDEX[name]]


def core_values(name: str, value: Value) -> dict[int, float]:
    """The numbers that the core gets for a clamped value, by their places."""
    words = TABLE[INDEX[name]].words
    first, *more = words.cells(value) if words else [float(value)]
    return {INDEX[name]: first, **dict(enumerate(more, len(TABLE)))}


def parse_setting(setting: str) -> tuple[str, Value]:
    """NAME=VALUE, as `--set` takes it."""
    name, equals, value = (piece.strip() for piece in setting.partition("="))
    if not equals:
        raise VaparError(f"cannot read the setting {setting!r}; write NAME=VALUE, as in gain_db=-6")
    return name.lower(), find(name.lower()).read(value)
