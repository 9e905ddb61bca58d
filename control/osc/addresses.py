"""The table of OSC addresses.

Argument checks, scheduling, flood handling, OSCQuery and the tables of docs/osc.md all derive from
these rows, whose fields `schema.py` explains. To add an address, write its handler in `handlers/`,
add a row here, and regenerate the docs:

    python -m vapar.control.osc.reference docs/osc.md

A pattern acts on the addresses that it matches in the order of the rows.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...patches import parameters
from ...patches.curves import MAX_VALUES
from ...patches.parameters import LATENTS, Parameter
from .handlers import files, match, notes, session
from .schema import (
    UNLIMITED,
    Address,
    Argument,
    NoteRole,
    Ordering,
    Scope,
    UnderLoad,
    optional,
    repeated,
    string,
)
from .subscriptions import CHANGES, METERS, SINGER

PARAMETER_PREFIX = "/param/"
_PEDALS = ("pedal", "sostenuto")

_PITCH = Argument("a pitch", "f", 0, 127, "note")
_VELOCITY = Argument("a velocity", "f", 0, 127)
_NOTE_ID = Argument("a note id", "i")
_FRACTION = Argument("a value", "f", 0, 1)
_SEMITONES = Argument("semitones", "f", -48, 48, "semitones")
_SECONDS = Argument("seconds", "f", 0.001, 3_600, "s")
_LATENT = Argument("values", "f", -4, 4)
_SEARCH_SECONDS = Argument("seconds to search", "f")
_PORT = Argument("a port", "i", 0, 65_535)
_MODEL = string("a model's name or path")
_FILE_PATH = string("a file's path")
_FILE_NAME = string("a file's name")
_PARAMETER_NAME = string("a parameter's name")

# This row stands for one address for each parameter, which `_parameter_address` derives from it.
_ANY_PARAMETER = Address(
    f"{PARAMETER_PREFIX}<name>",
    notes.set_parameter,
    help="Set a parameter to a number or a word.",
    details="[Parameters](parameters.md) lists them. An answer comes to the same address.",
    custom_usage="a value, or nothing to ask for it",
    query=notes.query_parameter,
)

_NOTES_AND_VALUES = (
    Address(
        "/note/on",
        notes.note_on,
        args=(_PITCH, _VELOCITY, optional(_NOTE_ID)),
        help="Start a note.",
        details="The pitch is a MIDI number with any fraction. "
        "The velocity runs to 127, and 0 ends the note.",
        note_role=NoteRole.NOTE_ON,
    ),
    Address(
        "/note/hz",
        notes.note_on_hz,
        args=(Argument("a frequency", "f", 9, 12_500, "Hz"), _VELOCITY, optional(_NOTE_ID)),
        help="Start a note at a frequency in hertz.",
        details="No [tuning](tunings.md) changes that frequency.",
        note_role=NoteRole.NOTE_ON,
    ),
    Address(
        "/note/play",
        notes.note_play,
        args=(_PITCH, _VELOCITY, replace(_SECONDS, minimum=0), optional(_NOTE_ID)),
        help="Play a note that ends by itself after so many seconds.",
        details="It is phrased for its length, and `/note/off` can end it sooner. "
        "At velocity 0 it is a rest.",
    ),
    Address(
        "/note/off",
        notes.note_off,
        args=(_PITCH, optional(_NOTE_ID)),
        help="Release a note.",
        details="The id picks the note. Where the message or a note has no id, the pitch decides.",
        note_role=NoteRole.NOTE_OFF,
    ),
    Address(
        "/note/bend",
        partial(notes.set_expression, "bend_semitones"),
        args=(_NOTE_ID, replace(_SEMITONES, name="a value")),
        help="Bend one note, in semitones.",
        under_load=UnderLoad.MERGE_BY_NOTE,
    ),
    Address(
        "/note/pressure",
        partial(notes.set_expression, "pressure"),
        args=(_NOTE_ID, _FRACTION),
        help="Set one note's pressure, from 0 to 1.",
        under_load=UnderLoad.MERGE_BY_NOTE,
    ),
    Address(
        "/note/slide",
        partial(notes.set_expression, "slide"),
        args=(_NOTE_ID, _FRACTION),
        help="Set one note's slide, from 0 to 1 with the centre at 0.5.",
        under_load=UnderLoad.MERGE_BY_NOTE,
    ),
    _ANY_PARAMETER,
    Address(
        "/latent",
        notes.set_latent,
        args=(repeated(replace(_LATENT, advertises_clipping=True), UNLIMITED, len(LATENTS)),),
        help="Set the latent position, strongest axis first.",
        details="Axes that get no value stay, and values past the 32nd are ignored. "
        "An answer gives all 32.",
        query=notes.query_latent,
        read_value=notes.read_latent,
        under_load=UnderLoad.MERGE,
    ),
    Address(
        "/contour",
        notes.set_contour,
        args=(_SECONDS, repeated(_SEMITONES, MAX_VALUES - 1, advertised_count=2)),
        help="Set the pitch contour from any number of evenly spaced points.",
        details="Also sets [`gamaka`](expression.md#gamakas) to `contour`.",
    ),
    Address(
        "/path",
        notes.set_path,
        args=(
            _SECONDS,
            Argument("a number of axes", "i"),
            repeated(_LATENT, MAX_VALUES - 2, advertised_count=2),
        ),
        help="Set the latent path from evenly spaced points, each with a value for every axis.",
        details="Also sets [`walk`](expression.md#paths) to `path`.",
    ),
    Address(
        "/tempo",
        notes.set_tempo,
        args=(Argument("beats a minute", "f", 1, 1_000, "bpm"), optional(Argument("a beat", "f"))),
        help="Set the tempo that LFOs follow.",
        details="See [modulation](modulation.md).",
        scope=Scope.ENGINE,
        query=notes.query_tempo,
        read_value=notes.read_tempo,
        under_load=UnderLoad.MERGE,
    ),
    Address(
        "/midi",
        notes.play_midi,
        args=(
            repeated(Argument("a MIDI message's bytes", "i", 0, 255), 4_096, advertised_count=3),
        ),
        help="Play one MIDI message.",
        details="The bytes are numbers, a blob or OSC's MIDI type. "
        "They come from a [MIDI](midi.md) port named `osc`.",
        scope=Scope.ENGINE,
        note_role=NoteRole.MIDI,
    ),
    Address(
        "/panic",
        notes.panic,
        help="Silence the notes within 20 ms.",
        details="Cancels notes that wait for their timetag, and lifts the pedals. "
        "With no part in front, it acts on **all** parts.",
        scope=Scope.PART_OR_ALL,
        note_role=NoteRole.PANIC,
    ),
)

_FILES_AND_SONGS = (
    Address(
        "/patch/load",
        files.load_patch,
        args=(string("a patch's name or path"),),
        help="Load a factory patch or a file.",
        details="Held notes go on in the new [patch](playing.md#patches).",
    ),
    Address(
        "/morph/load",
        partial(files.load_model, "morph_model"),
        args=(_MODEL,),
        help="Load the model to morph to.",
        details="See [`morph`](expression.md#hybrids).",
    ),
    Address(
        "/effect/load",
        partial(files.load_model, "effect"),
        args=(_MODEL,),
        help="Load the effect's model.",
        details="The name `off` removes [the effect](spectral.md#the-effect).",
    ),
    Address(
        "/contour/load",
        partial(files.load_curve, "contour"),
        args=(_FILE_PATH,),
        help="Take the pitch contour from a file.",
        details="Otherwise as `/contour`. Later messages do not wait for it. Replies `/done`.",
    ),
    Address(
        "/path/load",
        partial(files.load_curve, "path"),
        args=(_FILE_PATH,),
        help="Take the latent path from a recording.",
        details="Otherwise as `/path`. Later messages do not wait for it. Replies `/done`.",
    ),
    Address(
        "/tuning/load",
        files.load_tuning,
        args=(
            repeated(string("the path of a .scl file, a .kbm file or both"), 2, advertised_count=1),
        ),
        help="Load a Scala tuning.",
        details="See [tunings](tunings.md).",
    ),
    Address(
        "/state/load",
        files.load_state,
        args=(_FILE_PATH,),
        help="Restore every part.",
        details="Reads a [saved state](stage.md#saved-states). Replies `/done`.",
        scope=Scope.ENGINE,
    ),
    Address(
        "/patch/save",
        files.save_patch,
        args=(_FILE_NAME,),
        help="Save the part's patch as it sounds now.",
        details="Replies `/done`.",
        timed=False,
        writes_file=True,
    ),
    Address(
        "/match/file",
        match.match_file,
        args=(_FILE_PATH, optional(_SEARCH_SECONDS)),
        help="Match an FM patch to a recording, then save and load the patch.",
        details="One [match](fm.md#matching) runs at a time, and only `/sync` waits for it. "
        "Replies `/done`.",
        timed=False,
        writes_file=True,
    ),
    Address(
        "/match/input",
        match.match_input,
        args=(
            optional(Argument("seconds of the input", "f", 0.1, 5, "s"), advertised=True),
            optional(_SEARCH_SECONDS),
        ),
        help="Match an FM patch to the microphone's last seconds, then save and load the patch.",
        details="Takes 3 s of input by default, and at most 5. Otherwise as `/match/file`.",
        timed=False,
        writes_file=True,
    ),
    Address(
        "/state/save",
        files.save_state,
        args=(_FILE_NAME,),
        help="Save every part.",
        details="Writes a [saved state](stage.md#saved-states). Replies `/done`.",
        scope=Scope.ENGINE,
        timed=False,
        writes_file=True,
    ),
    Address(
        "/record/start",
        files.start_recording,
        args=(optional(_FILE_NAME, advertised=True),),
        help="Record the output.",
        details="The format is `.wav` unless the name says otherwise. No file is ever replaced. "
        "Replies `/done`.",
        scope=Scope.ENGINE,
        timed=False,
        writes_file=True,
    ),
    Address(
        "/record/stop",
        files.stop_recording,
        help="Close the recording.",
        details="Replies `/done`.",
        scope=Scope.ENGINE,
        timed=False,
        writes_file=True,
    ),
    Address(
        "/song",
        session.select_song,
        args=(Argument("a song's name or number", "i"),),
        help="Play a song of the set list, counted from 1.",
        details="See [set lists](stage.md#set-lists). "
        "The answer, `/song.reply`, gives the number and the name.",
        scope=Scope.ENGINE,
        query=session.query_song,
    ),
    Address(
        "/song/next",
        partial(session.step_song, 1),
        help="Play the next song.",
        details="A lone 0, as from a button that is released, does nothing.",
        scope=Scope.ENGINE,
    ),
    Address(
        "/song/previous",
        partial(session.step_song, -1),
        help="Play the previous song.",
        details="A lone 0 does nothing.",
        scope=Scope.ENGINE,
    ),
    Address(
        "/learn",
        session.learn_controller,
        args=(
            replace(_PARAMETER_NAME, min_count=0),
            repeated(optional(Argument("a range", "f")), 2, advertised_count=0),
        ),
        help="Map a parameter to the next MIDI controller that moves.",
        details="`/learned` then gives the part, the controller and the parameter. "
        "See [MIDI learn](midi.md#learning-a-controller).",
        custom_usage="a parameter's name and an optional range, or nothing to cancel",
        timed=False,
    ),
    Address(
        "/forget",
        session.forget_controllers,
        args=(_PARAMETER_NAME,),
        help="Remove a parameter's MIDI mappings.",
        timed=False,
    ),
)


def _subscription_addresses(topic: str, content: str, details: str) -> tuple[Address, Address]:
    """Return the rows that subscribe to a topic and unsubscribe. `content` names what is sent."""
    subscribe = Address(
        f"/{topic}/subscribe",
        partial(session.subscribe, topic),
        args=(optional(_PORT),),
        help=f"Start sending {content}.",
        details=details,
        scope=Scope.ENGINE,
        timed=False,
    )
    return subscribe, replace(
        subscribe,
        path=f"/{topic}/unsubscribe",
        handler=partial(session.unsubscribe, topic),
        help=f"Stop sending {content}.",
        details="",
    )


_STATUS_AND_SUBSCRIPTIONS = (
    Address(
        "/status",
        session.report_status,
        help="Ask for /status.reply.",
        details="It gives names and values: `voices`, `xruns`, `load` (1 is the whole block's "
        "time), `late`, `faults`, `overruns`, `peak_load`, and the messages `received`, `merged`, "
        "`dropped` and with `errors`. "
        "Read them by name.",
        scope=Scope.ENGINE,
        timed=False,
        ordering=Ordering.AFTER_LOADS,
    ),
    Address(
        "/sync",
        session.sync,
        args=(optional(Argument("an id", "i"), advertised=True),),
        help="Ask for /synced, which comes once all earlier loads and saves are done.",
        scope=Scope.ENGINE,
        timed=False,
        ordering=Ordering.AFTER_ALL_FILES,
    ),
    Address(
        "/reply/port",
        session.set_reply_port,
        args=(_PORT,),
        help="Send this sender's replies to another port on its host.",
        details="Max needs this.",
        custom_usage="a port, or 0 for the sender's own",
        scope=Scope.ENGINE,
        timed=False,
    ),
    *_subscription_addresses(
        CHANGES,
        "changes of parameters and patches",
        "`/part/<n>/param/<name>` and `/part/<n>/patch` come when anything changes them, "
        "up to 30 times a second.",
    ),
    *_subscription_addresses(
        METERS,
        "the output levels",
        "`/meters` comes 30 times a second, with each channel's peak and RMS in dB of full scale.",
    ),
    *_subscription_addresses(
        SINGER,
        "the singer's pitch and level",
        "While `play` [follows a singer](accompanying.md), `/singer` comes every 4 ms, with hertz "
        "(0 for none), confidence, RMS level in dB, and brightness from 0 to 1.",
    ),
)

# The rows, by the heading under which docs/osc.md shows them.
SECTIONS = {
    "Notes and values": _NOTES_AND_VALUES,
    "Files and songs": _FILES_AND_SONGS,
    "Status and subscriptions": _STATUS_AND_SUBSCRIPTIONS,
}

# The addresses that the server sends. It ignores them, since answering a reply could loop for ever.
SENT_ADDRESSES = (
    *("/status.reply", "/song.reply", "/synced", "/done", "/error"),
    *("/learned", "/singer", "/meters", "/patch"),
)


def _parameter_argument(parameter: Parameter) -> Argument:
    """Return the argument that sets a parameter."""
    if parameter.words:
        # Max and Pure Data send a scale's degrees as separate arguments.
        max_count = UNLIMITED if parameter.name == "scale" else 1
        choices = getattr(parameter.words, "names", ())
        return Argument("a value", "s", choices=choices, max_count=max_count)
    type_tag = "i" if parameter.stepped else "f"
    value_range = parameter.lowest, parameter.highest
    return Argument("a value", type_tag, *value_range, parameter.unit, advertises_clipping=True)


def _parameter_address(parameter: Parameter) -> Address:
    """Return the address of one row of the parameter table."""
    return replace(
        _ANY_PARAMETER,
        path=PARAMETER_PREFIX + parameter.name,
        args=(_parameter_argument(parameter),),
        help=parameter.help,
        read_value=partial(notes.read_parameter, parameter),
        under_load=UnderLoad.MERGE if parameter.continuous else UnderLoad.QUEUE,
        note_role=NoteRole.PEDAL if parameter.name in _PEDALS else None,
    )


def _every_address() -> Iterator[Address]:
    """Yield the rows in order, with an address for each parameter in place of their one row."""
    for rows in SECTIONS.values():
        for row in rows:
            yield from map(_parameter_address, parameters.TABLE) if row is _ANY_PARAMETER else [row]


ADDRESSES = {address.path: address for address in _every_address()}
