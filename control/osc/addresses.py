"""The address space: each address's handler, and how it stands to time and to the parts."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from ...base.errors import VaparError, unknown_name_error
from ...patches import parameters
from ...patches.parameters import PARTS
from . import patterns
from .backlog import PART
from .handlers import files, match, notes, session
from .handlers.notes import PARAM
from .request import Call, Result
from .subscriptions import TOPICS


class Method(NamedTuple):
    handler: Callable[[Call], Result]
    of_part: bool = True  # or else of the whole engine, unless a part is named
    # Whether the core can hold it until its timetag. Others, and all questions, wait in Python.
    timed: bool = True
    writes: bool = False  # a file, so that no pattern reaches it


def _ignore(call: Call) -> None:
    """Answering an answer could go on for ever."""


_WHOLE = functools.partial(Method, of_part=False, timed=False)
ADDRESSES = {
    "/note/on": Method(notes.note_on),
    "/note/hz": Method(notes.note_hz),
    "/note/off": Method(notes.note_off),
    "/note/bend": Method(notes.touch),
    "/note/pressure": Method(notes.touch),
    "/note/slide": Method(notes.touch),
    **{PARAM + name: Method(notes.param) for name in parameters.INDEX},
    "/latent": Method(notes.latent),
    "/contour": Method(notes.contour),
    "/path": Method(notes.path),
    "/tempo": Method(notes.tempo, of_part=False),
    "/midi": Method(notes.midi, of_part=False),
    "/panic": Method(notes.panic, of_part=False),
    "/patch/load": Method(files.load_patch),
    "/morph/load": Method(files.load_piece("morph_model")),
    "/effect/load": Method(files.load_piece("effect")),
    "/contour/load": Method(files.load_piece("contour")),
    "/path/load": Method(files.load_piece("path")),
    "/tuning/load": Method(files.load_tuning),
    "/state/load": Method(files.load_state, of_part=False),
    "/patch/save": Method(files.save_patch, timed=False, writes=True),
    "/match/file": Method(match.of_file, timed=False, writes=True),
    "/match/input": Method(match.of_input, timed=False, writes=True),
    "/state/save": _WHOLE(files.save_state, writes=True),
    "/record/start": _WHOLE(files.start_recording, writes=True),
    "/record/stop": _WHOLE(files.stop_recording, writes=True),
    "/song": Method(session.song, of_part=False),
    "/song/next": Method(session.step(1), of_part=False),
    "/song/previous": Method(session.step(-1), of_part=False),
    "/learn": Method(session.learn, timed=False),
    "/forget": Method(session.forget, timed=False),
    "/status": _WHOLE(session.status),
    "/sync": _WHOLE(session.sync),
    "/reply/port": _WHOLE(session.reply_port),
    **{
        f"/{topic}/{action}": _WHOLE(session.subscription)
        for topic in TOPICS
        for action in ("subscribe", "unsubscribe")
    },
}
SENT_ADDRESSES = (
    *("/status.reply", "/song.reply", "/synced", "/done", "/error"),
    *("/learned", "/singer", "/meters", "/patch"),
)
QUESTIONS = (notes.param, notes.latent, notes.tempo, session.song)  # with no arguments
_SPACE = [
    *(address for address, method in ADDRESSES.items() if not method.writes),
    *(
        f"/part/{number}{address}"
        for number in range(1, PARTS + 1)
        for address, method in ADDRESSES.items()
        if not method.writes and (method.of_part or method.handler is notes.panic)
    ),
]


@functools.lru_cache(4096)
def find(address: str) -> tuple[Method, int | None] | None:
    """An address's method and the part that it names, or None for a pattern."""
    if patterns.is_pattern(address):
        return None
    prefixed = PART.fullmatch(address)
    part, plain = (int(prefixed[1]), prefixed[2]) if prefixed else (None, address)
    if plain in SENT_ADDRESSES:
        return Method(_ignore), None
    if plain.startswith(PARAM):
        parameters.find(plain.removeprefix(PARAM))
    if plain not in ADDRESSES:
        raise unknown_name_error("address", plain, ADDRESSES, "docs/osc.md lists them")
    if part is not None and not 1 <= part <= PARTS:
        raise VaparError(f"the part must be a whole number from 1 to {PARTS}, not {part}")
    return ADDRESSES[plain], part


def is_known(address: str) -> bool:
    """Quickly, with no search for a near name. A pattern counts as known."""
    plain = prefixed[2] if (prefixed := PART.fullmatch(address)) else address
    return plain in ADDRESSES or plain in SENT_ADDRESSES or patterns.is_pattern(address)


@functools.lru_cache(256)
def selected_by(pattern: str) -> list[str]:
    if not (found := patterns.select(pattern, _SPACE)):
        raise VaparError("the pattern matches no address; docs/osc.md lists them")
    return found
