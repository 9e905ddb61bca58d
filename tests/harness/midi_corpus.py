"""What each of Jazz-Soft's test MIDI files says that it plays, and whether `vapar render` does.

Each is rendered with an instrument that is nearly a sine, so that every note is one peak.
"""

import contextlib
import io
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import soundfile

from vapar.cli import main

from . import data
from .measures import RATE_HZ, cents_off, peak_pitches
from .onsets import onsets_s

Check = Callable[[np.ndarray], bool]
MAJOR = (60, 62, 64, 65, 67, 69, 71, 72)
_THIRDS, _FIFTHS = (64, 65, 67, 69, 71, 72, 74, 76), (67, 69, 71, 72, 74, 76, 77, 79)
_SHARP = [pitch + 1 for pitch in MAJOR]
_KARAOKE = (64, 62, 60, 62, 64, 64, 64)


def _piece(sound: np.ndarray, start_s: float, seconds: float) -> np.ndarray:
    return sound[round(start_s * RATE_HZ) :][: round(seconds * RATE_HZ)]


def _has(sound: np.ndarray, start_s: float, wanted: Sequence[float], seconds: float = 0.4) -> bool:
    found = peak_pitches(_piece(sound, start_s + 0.06, seconds))
    return len(found) == len(wanted) and np.allclose(found, wanted, rtol=0, atol=0.02)


def _plays(*voices: Sequence[float], start_s: float = 0.0) -> Check:
    """A step each half second."""
    chords = list(zip(*voices, strict=True))
    return lambda sound: all(_has(sound, start_s + n / 2, c) for n, c in enumerate(chords))


def _all(*claims: Check) -> Check:
    return lambda sound: all(claim(sound) for claim in claims)


def _lasts(seconds: float) -> Check:
    return lambda sound: seconds <= len(sound) / RATE_HZ < seconds + 0.5


def _silent(sound: np.ndarray) -> bool:
    return not sound.any()


def _chromatic(start_s: float, shift: float) -> Check:
    return _plays([key + shift * (-1) ** key for key in range(60, 73)], start_s=start_s)


def _track(sound: np.ndarray, start_s: float, seconds: float) -> np.ndarray:
    """The pitch of each cycle."""
    piece = _piece(sound, start_s, seconds).astype(float)
    rising = np.flatnonzero((piece[:-1] < 0) & (piece[1:] >= 0))
    crossings = rising + piece[rising] / (piece[rising] - piece[rising + 1])
    return 69 + 12 * np.log2(RATE_HZ / np.diff(crossings) / 440)


def _bends(sound: np.ndarray) -> bool:
    return all(
        abs(np.median(cents_off(_piece(sound, 6 * n + at_s, 0.22), 60 + way * reach))) < 2
        for n, reach in enumerate((2, 0.64, 12, 24, 36))
        for at_s, way in ((1.53, -1), (3.78, 1))
    )


def _vibratos(sound: np.ndarray) -> bool:
    depths = [60 - _track(sound, at_s + 0.1, 3).min() for at_s in onsets_s(sound, RATE_HZ)]
    return len(depths) == 5 and np.allclose(depths, (0.5, 0.25, 2, 12, 24), rtol=0.08)


def _swells(sound: np.ndarray) -> bool:
    return bool((np.diff([_piece(sound, n / 2 + 0.1, 0.3).std() for n in range(9)]) > 0).all())


def _slides(sound: np.ndarray) -> bool:
    track = _track(sound, 0.005, 2)
    return track[0] < 51 and abs(track[-1] - 60) < 0.01


def _slides_later(sound: np.ndarray) -> bool:
    off, on = (peak_pitches(_piece(sound, start_s + 1.51, 0.12)) for start_s in (0, 4.5))
    return abs(off[-1] - 72) < 0.1 and on[-1] < 71.5


_SCALES = (
    *("c-major-scale", "non-midi-track", "smpte-offset", "rpn-00-02-coarse-tuning"),
    *("running-status-metaevent", "running-status-sysex", "sysex-7f-04-04-master-coarse-tuning"),
    *(f"vlq-{size}-byte" for size in (2, 3, 4)),
    *(f"illegal-message-{kind}" for kind in ("all", "f1-xx", "f2-xx-xx", "f3-xx")),
    *(f"illegal-message-f{digit}" for digit in "45689abcde"),
)
_SILENT = (
    *("empty", "sysex-7e-06-01-id-request", "sysex-7e-09-01-gm1-enable"),
    *("sysex-7e-09-02-gm-disable", "sysex-7e-09-03-gm2-enable", "control-7c-omni-mode-off"),
    *("control-7d-omni-mode-on", "control-7e-mono-mode-on", "control-7f-poly-mode-on"),
)
CHECKS: dict[str, Check] = {
    **dict.fromkeys(_SCALES, _plays(MAJOR)),
    **dict.fromkeys(_SILENT, _silent),
    **{
        f"silence-{kind}": _all(_silent, _lasts(5))
        for kind in ("all-notes-off", "end-of-track", "text-metaevent")
    },
    **{f"multichannel-chords-{n}": _plays(MAJOR, _THIRDS, _FIFTHS) for n in range(4)},
    **{f"2-tracks-type-{n}": _plays(MAJOR, _SHARP, start_s=0.5) for n in (0, 1)},
    "2-tracks-type-2": _all(_plays(MAJOR, start_s=0.5), _plays(_SHARP, start_s=5)),
    "control-40-damper": lambda s: _has(s, 1.5, [72]) and _has(s, 7, [60, 64, 67, 72]),
    "control-41-portamento": _slides_later,
    "control-54-portamento-control": _slides,
    "karaoke-kar": lambda sound: all(
        _has(sound, at_s, [pitch], 0.1)
        for at_s, pitch in zip((0, 0.5, 0.67, 1, 1.33, 1.67, 2), _KARAOKE, strict=True)
    ),
    "note-on-velocity": _swells,
    "rpn-00-00-pitch-bend-range": _bends,
    "rpn-00-01-fine-tuning": _plays(np.arange(64, 76.5, 0.5)),
    "rpn-00-05-modulation-depth-range": _vibratos,
    "sysex-7f-04-03-master-fine-tuning": _plays([59, 59.5, 60, 60.5, 61]),
    "sysex-7x-08-0x-scale-tuning": _all(
        _chromatic(0, 0), *(_chromatic(start_s, 0.62) for start_s in (6.5, 13.5, 20.5, 27.5))
    ),
    "sysex-gs-40-1x-4x-scale-tuning": _plays([60.63, 59.36, 60.63]),
    "track-length": _all(_plays([60]), _lasts(1.5)),
}


def folder() -> Path:
    return data.folder() / "formats/midi"


def render(name: str, *options: str) -> tuple[np.ndarray | None, str]:
    """The left channel, or None if the file was refused, and what was said."""
    said = io.StringIO()
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "out.wav")
        with contextlib.redirect_stderr(said), contextlib.redirect_stdout(io.StringIO()):
            status = main(["render", str(folder() / f"test-{name}.mid"), "-o", str(out), *options])
        return None if status else soundfile.read(out, dtype="float32")[0][:, 0], said.getvalue()


def plays_as_described(name: str, sine: Path) -> bool:
    sound, _ = render(
        name, "--patch", str(sine), "--set", "release_ms=20", "--set", "irregularity=0"
    )
    return sound is not None and CHECKS[name](sound)
