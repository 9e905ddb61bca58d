"""The table of all parameters, from which patches, `--set`, OSC, the engine and the docs derive.

After editing a row, copy the output of `vapar patches --parameters` into docs/parameters.md.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..base.errors import VaparError, unknown_name_error
from ..models.instrument.limits import LATENT_AXES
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
    ArticulationName,
    Choice,
    MidiChannel,
    PortName,
    ScaleName,
    Tonic,
    Value,
    Words,
    finite_float,
    parse_note,
    parse_number,
    parse_switch,
)
from .voice_kinds import DECAYING, FM, LEARNED, VOICE_KINDS, VoiceKind


class Parameter(NamedTuple):
    """One parameter's name, range, default and behaviour."""

    name: str
    unit: str
    lowest: float
    highest: float
    default: Value
    smoothing_ms: float  # the time constant of a change; 0 where a jump cannot be heard as a click
    help: str
    # A transient parameter mirrors a physical control, so patches neither store nor reset it.
    transient: bool = False
    # A persistent parameter keeps its value when a patch that does not set it is loaded.
    persistent: bool = False
    words: Words | None = None  # the reader of its values, if they are not plain numbers
    stepped: bool = False  # a switch or a count, whose values between steps mean nothing
    group: str = ""  # the heading under which the panel shows it
    voices: tuple[str, ...] = ()  # the voice kinds that it acts on, if not all

    @property
    def continuous(self) -> bool:
        """Whether the parameter is a number that can move smoothly, so that it can be modulated."""
        return not (self.words or self.stepped)

    def clamp(self, value: object) -> Value:
        """Return a value in its canonical form and within range, or raise `VaparError`."""
        if self.words:
            return self.words.read(value, self.name)
        return float(min(max(finite_float(value, self.name), self.lowest), self.highest))

    def read(self, typed: object) -> Value:
        """Return `clamp` of what a person typed, which may be a note name, `on` or `off`."""
        if isinstance(typed, str) and not self.words:
            if self.name.endswith("_key") and (pitch := parse_note(typed)) is not None:
                return self.clamp(pitch)
            switch, is_switch = parse_switch(typed), self.stepped and self.highest == 1
            if self.lowest == 0 and (switch is False or (switch and is_switch)):
                return float(switch)
        return self.clamp(typed if isinstance(self.words, PortName) else parse_number(typed))


def _worded(
    name: str, words: Words, default: str, help: str, persistent: bool = False
) -> Parameter:
    """Return a parameter that takes words."""
    return Parameter(name, "", 0, 0, default, 0, help, persistent=persistent, words=words)


def _switch(name: str, help: str) -> Parameter:
    """Return a transient parameter that is off at 0 and on at 1, such as a pedal."""
    return Parameter(name, "", 0, 1, 0, 0, help, transient=True, stepped=True)


def _setup_integer(name: str, lowest: int, highest: int, default: int, help: str) -> Parameter:
    """Return a persistent parameter that takes whole numbers."""
    return Parameter(name, "", lowest, highest, default, 0, help, persistent=True, stepped=True)


def _group(
    name: str, rows: Iterable[Parameter], voices: tuple[str, ...] = ()
) -> tuple[Parameter, ...]:
    """Return the rows placed in the panel group `name`. A row with no `voices` gets these."""
    return tuple(row._replace(group=name, voices=row.voices or voices) for row in rows)


def _voices_where(has_feature: Callable[[VoiceKind], bool]) -> tuple[str, ...]:
    """Return the names of the voice kinds that have a feature."""
    return tuple(kind.name for kind in VOICE_KINDS.values() if has_feature(kind))


PARTS, OUTPUTS, LFOS, ENVELOPES = 16, 16, 3, 2
TUNINGS = ("equal", "just", "scala")
LFO_SHAPES = ("sine", "triangle", "saw", "square", "random")
ACCOMPANY_MODES = (OFF, "shadow", "trail", "answer", "harmony")
DRONES = (OFF, "fifth", "fourth", "tanpura", "tanpura_ma", "tanpura_ni")
HARMONY_STEPS = (2, -3, 4, -7)  # the default scale steps from the singer to each harmony voice

P = Parameter
# fmt: off
SOUND = _group("Level", rows=(
    P("gain_db", "dB", -90, 12, 0, 25, "Sets the part's level."),
    P("pan", "", -1, 1, 0, 10, "Pans the part from left (-1) to right (1), at equal power."),
    P("velocity_db", "dB", 0, 60, 12, 0, "Sets how much softer velocity 64 is than velocity 127."),
    P("attack_ms", "ms", 0, 10_000, 0, 0,
      "Sets the time to rise to full level. At 0, notes keep the instrument's natural attack."),
    P("decay_ms", "ms", 1, 20_000, 500, 0,
      "Sets the time to fall from full level to `sustain_db`."),
    P("sustain_db", "dB", -90, 0, 0, 0, "Sets the level of a held note, relative to its peak."),
    P("release_ms", "ms", 0, 20_000, 0, 0,
      "Sets the time for a released note to fall 60 dB. "
      "At 0, notes keep the instrument's natural release."),
))
SOUND += _group("Timbre", voices=(LEARNED,), rows=(
    P("noise_db", "dB", -90, 24, 0, 10,
      "Sets the level of bow, breath or strike noise, relative to its level in the recordings.",
      voices=_voices_where(lambda kind: kind.has_noise)),
    P("brightness", "", -1, 1, 0, 20,
      "Makes the timbre darker (-1) or brighter (1), at the same level.",
      voices=tuple(VOICE_KINDS)),
    P("attack_depth", "", 0, 2, 1, 20,
      "Scales the timbre change, noise and pitch scoop of the instrument's natural attack."),
    P("morph", "", 0, 1, 0, 20,
      "Moves the timbre from the model (0) to the morph model (1), or in a morph patch from note A "
      "to note B.",
      voices=_voices_where(lambda kind: kind.has_morph)),
    P("morph_noise", "", -1, 1, 0, 20, "Offsets `morph` for the noise only.",
      voices=_voices_where(lambda kind: kind.has_morph_model)),
))
SOUND += _group("Phrasing", voices=(LEARNED,), rows=(
    _worded("articulation", ArticulationName(), AUTO,
            "Chooses one of the model's articulations for the notes that follow. With `auto`, "
            "short detached notes play staccato if the model has it."
            )._replace(voices=(LEARNED, DECAYING)),
    _worded("phrasing", Choice((OFF, "on")), "on",
            "When on, each note joins the one before it as a player's would. When off, every note "
            "has the attack and release of an isolated note."),
))
SOUND += _group("Movement", voices=_voices_where(lambda kind: kind.has_path), rows=(
    _worded("walk", Choice(("learned", "path")), "learned",
            "Chooses what moves a held note's timbre: the model's learned random walk, or the "
            "loaded path."),
    P("walk_distance", "", 0, 3, 1, 20,
      "Scales how far a held note moves. At 1 it moves as far as the recordings or the path."),
    P("walk_speed", "", 0, 8, 1, 0,
      "Scales how fast a held note moves. At 1 it moves as fast as the recordings or the path, and "
      "at 0 it is frozen."),
    P("pitch_wander", "", 0, 3, 1, 20,
      "Scales the walk's changes of pitch, on top of `walk_distance`.", voices=(LEARNED,)),
    P("level_wander", "", 0, 3, 1, 20,
      "Scales the walk's changes of level, on top of `walk_distance`.", voices=(LEARNED,)),
    P("variety", "SD", 0, 2, 0.1, 20, "Sets how much the timbre varies from note to note.",
      voices=_voices_where(lambda kind: kind.has_path or kind.has_morph_model)),
))
SOUND += _group("Pitch", rows=(
    P("transpose_semitones", "semitones", -48, 48, 0, 5, "Transposes every note."),
    P("tune_cents", "cents", -100, 100, 0, 5, "Fine-tunes every note."),
    _worded("tuning", Choice(TUNINGS), "equal",
            "Chooses equal temperament, just intonation on the `tonic`, or the loaded Scala "
            "tuning.", persistent=True),
    P("reference_hz", "Hz", 220, 880, 440, 5,
      "Sets the concert pitch, the A to which the tuning is scaled.", persistent=True),
    _worded("mono", Choice((OFF, "on")), OFF, "When on, a new note ends the part's other notes."),
    _worded("legato", Choice((OFF, "on")), OFF,
            "When on, a key that is pressed while another is held takes over that key's note."),
    P("glide_ms", "ms", 0, 5_000, 0, 0,
      "Sets the time for a new note to slide from the previous note, if that note still sounds."),
    P("bend_semitones", "semitones", 0, 96, 2, 5, "Sets the range of a full `bend`."),
))
SOUND += _group("Vibrato", rows=(
    P("vibrato_cents", "cents", 0, 200, 0, 20,
      "Sets the vibrato depth to each side of the pitch. At 0 there is no vibrato."),
    P("vibrato_hz", "Hz", 0.1, 20, 5.7, 20,
      "Sets the vibrato rate. Each note departs from it by up to 4%."),
    P("vibrato_delay_ms", "ms", 0, 5_000, 150, 20, "Sets the time before a note's vibrato begins."),
    P("vibrato_rise_ms", "ms", 0, 5_000, 400, 20,
      "Sets the time for the vibrato to grow to full depth, once it has begun."),
    P("irregularity", "", 0, 1, 0.5, 20,
      "Sets how much vibrato cycles, kampitam swings and attack times vary at random."),
))
SOUND += _group("Gamaka", rows=(
    _worded("gamaka", Choice(gamakas.NAMES), OFF,
            "Chooses the pitch ornament of each note. Notes that are already held play it too."),
    P("gamaka_semitones", "semitones", -12, 12, 2, 20,
      "Sets how far a named gamaka moves the pitch."),
    P("gamaka_ms", "ms", 30, 5_000, 300, 20,
      "Sets the length of a named gamaka, or of one swing of a kampitam."),
))
SOUND += _group("Expression", rows=(
    P("mod_wheel_cents", "cents", 0, 2_400, 35, 20,
      "Sets the vibrato depth that a full `mod_wheel` adds."),
    P("pressure_db", "dB", -60, 60, 9, 20,
      "Sets the gain that full pressure adds. From 9 dB up, it also brings a soft note to the "
      "level of velocity 127."),
    P("pressure_timbre", "", 0, 1, 1, 20,
      "Sets how far full pressure moves the timbre towards the timbre of velocity 127."),
    P("slide_sd", "SD", -4, 4, 2, 20, "Sets how far a full slide moves `latent_1` to each side."),
))
SOUND += _group("Ensemble and reverb", rows=(
    P("ensemble_players", "", 1, 8, 1, 0, "Sets how many voices play each note in unison.",
      stepped=True),
    P("ensemble_spread", "", 0, 1, 0.7, 20,
      "Sets how far the players spread to each side of `pan`."),
    P("ensemble_cents", "cents", 0, 50, 5, 20, "Sets the typical detuning of each player."),
    P("ensemble_lag_ms", "ms", 0, 200, 30, 0,
      "Sets the longest time by which a player starts after the first player."),
    P("reverb", "", 0, 1, 0, 25, "Sets the reverb's amplitude, relative to the dry sound."),
    P("reverb_s", "s", 0.2, 10, 1.4, 0, "Sets the time for the reverb to fall 60 dB."),
))
SOUND += _group("Wheels and pedals", rows=(
    P("bend", "", -1, 1, 0, 5,
      "The pitch wheel bends every note by up to `bend_semitones`.", transient=True),
    P("mod_wheel", "", 0, 1, 0, 20,
      "The modulation wheel adds vibrato of up to `mod_wheel_cents`.", transient=True),
    P("breath", "", 0, 1, 1, 0,
      "While the breath controller is in use, it sets each note's level and timbre in place of the "
      "velocity.", transient=True),
    P("expression", "", 0, 1, 1, 15,
      "The expression pedal scales the amplitude by the square of its value.", transient=True),
    P("pressure", "", 0, 1, 0, 15,
      "Channel pressure sets the minimum pressure of every note.", transient=True),
    P("slide", "", 0, 1, 0.5, 15,
      "Offsets every note's slide by this value's distance from 0.5.", transient=True),
    _switch("pedal",
            "The sustain pedal is down at 0.5 and above. From 0.25, it half damps struck notes."),
    _switch("sostenuto",
            "The sostenuto pedal holds the notes whose keys were down when it was pressed."),
    P("soft_pedal", "", 0, 1, 0, 25,
      "The soft pedal lowers the velocity by up to 30%.", transient=True),
    _switch("portamento",
            "When on, each note slides from the previous key, even if that key no longer sounds."),
))
SOUND += _group("Latent position", voices=_voices_where(lambda kind: kind.has_latents), rows=(
    P(f"latent_{axis}", "SD", -4, 4, 0, 10,
      "Moves the timbre along one latent axis. The axes are numbered from the strongest.")
    for axis in range(1, LATENT_AXES + 1)
))
# The FM parameters must stay in the order of `fm.NAMES`.
FM_PARAMETERS = tuple(
    row._replace(name=f"op_{n}_{row.name}")
    for n in range(1, 5)
    for row in _group(f"Operator {n}", voices=(FM,), rows=(
        P("ratio", "ratio", 0, 32, 1, 10,
          "Sets the operator's frequency as a multiple of the note's frequency."),
        P("cents", "cents", -100, 100, 0, 10, "Detunes the operator."),
        P("index", "rad", 0, 20, 0, 15,
          "Sets how far the operator moves the phase of the operators that it modulates."),
        P("feedback", "", 0, 1, 0, 15,
          "Sets how much the operator modulates itself, which turns its sine towards a sawtooth."),
        P("noise_db", "dB", fm.SILENT_DB, 10, fm.SILENT_DB, 15,
          "Sets the level of noise in the operator's phase."),
        P("mix", "", 0, 1, int(n == 4), 15,
          "Sets the operator's amplitude in the output. For operator 4 the default is 1."),
        P("delay", "", 0, 1, 0, 15, "Sets the operator's amplitude in the send to the delay."),
        P("attack_ms", "ms", 0, 10_000, 2, 0, "Sets the rise time of the operator's envelope."),
        P("decay_ms", "ms", 1, 30_000, 1_000, 0,
          "Sets the time for the operator's envelope to fall to its sustain level."),
        P("sustain_db", "dB", -90, 0, 0, 0,
          "Sets the level of the operator's envelope while the note is held."),
        P("release_ms", "ms", 5, 20_000, 300, 0,
          "Sets the time for the operator's envelope to fall 60 dB after the note is released."),
    ))
)
FM_PARAMETERS += _group("FM", voices=(FM,), rows=(
    P("algorithm", "", 1, len(fm.ALGORITHMS), 1, 0, "Chooses which operators modulate which.",
      stepped=True),
    P("fm_gain_db", "dB", -60, 48, 0, 25,
      "Sets a make-up gain for the operators' mix and the filters."),
    P("fm_velocity_db", "dB", -24, 24, 0, 20,
      "Raises the modulation indexes by this much for each 64 steps of velocity above 100."),
    P("fm_key_db", "dB", -12, 12, 0, 20,
      "Raises the modulation indexes by this much for each octave above `fm_key`."),
    P("fm_key", "note", 0, 127, 60, 20,
      "Sets the pitch at which key tracking leaves the indexes and the cutoffs unchanged."),
))
FM_PARAMETERS += _group("Filters", voices=(FM,), rows=(
    P("lowpass_hz", "Hz", 20, filters.OPEN_HZ, filters.OPEN_HZ, 20,
      "Sets the low-pass filter's cutoff. At the top of the range the filter is off."),
    P("lowpass_resonance", "", 0, 1, 0, 20,
      "Sets the low-pass filter's resonance, from flat to a peak of 23 dB."),
    P("highpass_hz", "Hz", 5, 10_000, 5, 20, "Sets the high-pass filter's cutoff."),
    P("highpass_resonance", "", 0, 1, 0, 20,
      "Sets the high-pass filter's resonance, from flat to a peak of 23 dB."),
    P("filter_tracking", "", 0, 1, 0, 20, "Sets how closely both cutoffs follow the note's pitch."),
    P("filter_envelope", "", 1, 4, 4, 0,
      "Chooses the operator whose envelope moves the low-pass cutoff.", stepped=True),
    P("filter_octaves", "octaves", -8, 8, 0, 20,
      "Sets how far the envelope chosen by `filter_envelope` moves the low-pass cutoff."),
))
FM_PARAMETERS += _group("Delay", voices=(FM,), rows=(
    P("delay_ms", "ms", 20, 1_000, 300, 0, "Sets the time between echoes."),
    P("delay_feedback", "", 0, 0.95, 0.35, 0,
      "Sets each echo's amplitude, relative to the echo before it."),
    P("delay_lowpass_hz", "Hz", 20, filters.OPEN_HZ, 5_000, 20,
      "Sets the cutoff of a low-pass filter that dulls each echo."),
    P("delay_highpass_hz", "Hz", 5, 10_000, 100, 20,
      "Sets the cutoff of a high-pass filter that thins each echo."),
))
EFFECT_PARAMETERS = _group("Effect", rows=(
    P("effect_wet", "", 0, 1, 1, 20, "Cross-fades from the dry sound (0) to the effect (1)."),
    *(
        P(f"effect_{letter}", "", 0, 5.5, 1, 20, f"Scales group {n} of the effect's latents.")
        for n, letter in enumerate("abcde", 1)
    ),
    _worded("effect_preset", Choice(anne.PRESETS), "even",
            "Chooses how the effect's 64 latents are divided into five groups."),
    *(
        P(f"effect_split_{n}", "", 1, 63, end, 0,
          f"Sets the last latent of group {n} when `effect_preset` is `custom`.", stepped=True)
        for n, end in enumerate(anne.PRESET_SPLITS[0].tolist(), 1)
    ),
    P("effect_microphone", "", 0, 1, 0, 20,
      "Sets the microphone's amplitude in the effect's input."),
))
MODULATORS = _group("LFOs", rows=(
    row
    for n in range(1, LFOS + 1)
    for row in (
        P(f"lfo_{n}_hz", "Hz", 0, 30, 1, 0, "Sets the LFO's rate."),
        P(f"lfo_{n}_beats", "beats", 0, 64, 0, 0,
          f"Above 0, one cycle of the LFO lasts this many beats, and `lfo_{n}_hz` is ignored."),
        _worded(f"lfo_{n}_shape", Choice(LFO_SHAPES), "sine", "Chooses the LFO's waveform."),
    )
))
MODULATORS += _group("Envelopes", rows=(
    row
    for n in range(1, ENVELOPES + 1)
    for row in (
        P(f"envelope_{n}_attack_ms", "ms", 0, 20_000, 10, 0,
          "Sets the time for the envelope to rise from 0 to 1."),
        P(f"envelope_{n}_decay_ms", "ms", 0, 20_000, 500, 0,
          "Sets the time for the envelope to fall to its sustain level."),
        P(f"envelope_{n}_sustain", "", 0, 1, 0, 0,
          "Sets the envelope's level while the note is held."),
        P(f"envelope_{n}_release_ms", "ms", 0, 20_000, 300, 0,
          "Sets the time for the envelope to fall to 0 after the note is released."),
    )
))
# These parameters fit a part into a performer's setup, whatever patch it plays.
PART_SETUP = _group("Part setup", rows=(
    _worded("midi_channel", MidiChannel(), OWN,
            "Sets the part's MIDI channel. `own` means that part N uses channel N.",
            persistent=True),
    _worded("midi_port", PortName(), ANY,
            "Limits the part to the MIDI ports whose names contain this text.", persistent=True),
    P("mpe_bend_semitones", "semitones", 0, 96, 48, 0,
      "Sets the range of each note's bend, for an MPE controller that does not announce one.",
      persistent=True),
    _setup_integer("lowest_key", 0, 127, 0, "Sets the lowest MIDI key that the part plays."),
    _setup_integer("highest_key", 0, 127, 127, "Sets the highest MIDI key that the part plays."),
    _setup_integer("lowest_velocity", 1, 127, 1,
                   "Sets the lowest MIDI velocity that the part plays."),
    _setup_integer("highest_velocity", 1, 127, 127,
                   "Sets the highest MIDI velocity that the part plays."),
    _setup_integer("output", 1, OUTPUTS, 1,
                   "Chooses the pair of output channels for the part's new notes."),
    P("volume", "", 0, 1, 1, 25,
      "Scales the part's amplitude by the square of this value.", persistent=True),
    P("balance", "", -1, 1, 0, 10, "Offsets `pan`.", persistent=True),
    P("detune_semitones", "semitones", -128, 128, 0, 5,
      "Detunes every note. MIDI's tuning messages set it.", persistent=True),
    P("portamento_ms", "ms", 0, 5_000, 150, 0,
      "Sets the length of the slide while `portamento` is on.", persistent=True),
))
ACCOMPANIST = _group("Accompanist", rows=(
    _worded("accompany", Choice(ACCOMPANY_MODES), "shadow",
            "Chooses how the singer is accompanied."),
    P("interval_semitones", "semitones", -36, 36, 0, 10,
      "Sets the interval from the singer to the accompanist."),
    P("dynamics", "", 0, 1, 1, 20,
      "Sets how closely the accompanist follows the singer's loudness."),
    P("trail_ms", "ms", 20, 4_000, 200, 0,
      "In `trail` mode, the accompanist lags behind the singer by this time."),
    P("trail_smooth_ms", "ms", 0, 500, 80, 0,
      "In `trail` mode, the singer's pitch contour is smoothed over this time."),
    P("trail_hold_ms", "ms", 0, 3_000, 700, 0,
      "In `trail` mode, the accompanist holds its note through a breath of up to this length."),
    P("answer_rest_ms", "ms", 100, 3_000, 450, 0,
      "In `answer` mode, a rest of this length ends the singer's phrase."),
    P("harmony_voices", "", 1, len(HARMONY_STEPS), 2, 0,
      "Sets how many voices play in `harmony` mode.", stepped=True),
    *(
        P(f"harmony_{n}_steps", "", -14, 14, steps, 0,
          f"Sets the number of scale steps from the singer to harmony voice {n}.")
        for n, steps in enumerate(HARMONY_STEPS, 1)
    ),
    _worded("tonic", Tonic(), AUTO,
            "Sets the scale's first degree, which is also the drone's pitch.", persistent=True),
    _worded("scale", ScaleName(), AUTO,
            "Chooses the scale or raga to harmonise in. `bhairavi` and `todi` are the Carnatic "
            "ragas.", persistent=True),
    _worded("drone", Choice(DRONES), OFF,
            "Turns on a drone: the patch's tonic with its fifth or its fourth, or a plucked "
            "tanpura whose first string is Pa, Ma or Ni.", persistent=True),
    P("drone_db", "dB", -60, 12, -9, 25,
      "Sets the level of each drone note or string, relative to the melody.", persistent=True),
    P("gate_db", "dB", -120, 0, -120, 0,
      "Input that is quieter than this level is never followed.", persistent=True),
    P("brightness_depth", "", -1, 1, 0.25, 20,
      "Sets the fraction of the `brightness_to` parameter's range that the singer's brightness "
      "sweeps."),
))
# The parameters that the singer's brightness may move. Switches and the gate are left out,
# because the singer could leave the pedal stuck down or the gate shut.
MAPPABLE = tuple(
    row.name
    for row in SOUND + FM_PARAMETERS + EFFECT_PARAMETERS + MODULATORS + ACCOMPANIST
    if row.continuous and row.name != "gate_db"
)
ACCOMPANIST += _group("Accompanist", rows=(
    _worded("brightness_to", Choice((OFF, *MAPPABLE), "off, or a numeric parameter"), OFF,
            "Chooses the parameter that the singer's brightness moves."),
))
# fmt: on
TABLE = SOUND + FM_PARAMETERS + EFFECT_PARAMETERS + MODULATORS + PART_SETUP + ACCOMPANIST
# The parameters that a modulation route may move separately for each note.
PER_NOTE_PARAMETERS = tuple(
    row
    for row in SOUND + FM_PARAMETERS + MODULATORS + PART_SETUP
    if not row.name.startswith(("lfo_", "delay_"))
)
# The core keeps one number for each parameter, then the scale's degrees and their directions.
CORE_VALUE_COUNT = len(TABLE) + 2 * MAX_DEGREES
INDEX = {parameter.name: index for index, parameter in enumerate(TABLE)}
LATENTS = tuple(parameter.name for parameter in TABLE[INDEX["latent_1"] :][:LATENT_AXES])


def find(name: object) -> Parameter:
    """Return the parameter of this name, or raise `VaparError` with the nearest name."""
    if not isinstance(name, str) or name not in INDEX:
        raise unknown_name_error(
            "parameter", name, INDEX, "`vapar patches --parameters` lists them"
        )
    return TABLE[INDEX[name]]


def core_values(name: str, value: Value) -> dict[int, float]:
    """Return the numbers that the core gets for a clamped value, by their index in its array."""
    words = TABLE[INDEX[name]].words
    first, *more = words.to_numbers(value) if words else [float(value)]
    return {INDEX[name]: first, **dict(enumerate(more, len(TABLE)))}


def parse_setting(setting: str) -> tuple[str, Value]:
    """Return the name and the clamped value of a NAME=VALUE setting, as `--set` takes it."""
    name, equals, value = (piece.strip() for piece in setting.partition("="))
    if not equals:
        raise VaparError(f"cannot read the setting {setting!r}; write NAME=VALUE, as in gain_db=-6")
    return name.lower(), find(name.lower()).read(value)
