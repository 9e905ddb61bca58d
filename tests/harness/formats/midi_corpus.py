"""Check that `vapar render` plays each of Jazz-Soft's test MIDI files as its text describes.

Each file is rendered with a patch that is nearly a sine, so that every note is one spectral peak.
"""

import contextlib
import io
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import soundfile

from vapar.cli import main

from .. import data
from ..measures import RATE_HZ, cents_off, peak_pitches
from ..onsets import onsets_s

Check = Callable[[np.ndarray], bool]
MAJOR = (60, 62, 64, 65, 67, 69, 71, 72)
_THIRDS, _FIFTHS = (64, 65, 67, 69, 71, 72, 74, 76), (67, 69, 71, 72, 74, 76, 77, 79)
_SHARP = [pitch + 1 for pitch in MAJOR]
_KARAOKE = (64, 62, 60, 62, 64, 64, 64)


def _excerpt(sound: np.ndarray, start_s: float, seconds: float) -> np.ndarray:
    """Return `seconds` of the sound, from `start_s` on."""
    return sound[round(start_s * RATE_HZ) :][: round(seconds * RATE_HZ)]


def _has_pitches(
    sound: np.ndarray, start_s: float, expected: Sequence[float], seconds: float = 0.4
) -> bool:
    """Return whether exactly these pitches sound, within 2 cents, from 60 ms after `start_s`."""
    found = peak_pitches(_excerpt(sound, start_s + 0.06, seconds))
    return len(found) == len(expected) and np.allclose(found, expected, rtol=0, atol=0.02)


def _plays(*voices: Sequence[float], start_s: float = 0.0) -> Check:
    """Return a check that these voices play together, with one note every half second."""
    chords = list(zip(*voices, strict=True))
    return lambda sound: all(
        _has_pitches(sound, start_s + n / 2, chord) for n, chord in enumerate(chords)
    )


def _all(*checks: Check) -> Check:
    """Return a check that passes if all of these do."""
    return lambda sound: all(check(sound) for check in checks)


def _lasts(seconds: float) -> Check:
    """Return a check that the sound lasts `seconds`, or up to half a second longer."""
    return lambda sound: seconds <= len(sound) / RATE_HZ < seconds + 0.5


def _silent(sound: np.ndarray) -> bool:
    """Return whether every sample is zero."""
    return not sound.any()


def _chromatic(start_s: float, shift: float) -> Check:
    """Return a check for a chromatic scale, with even keys `shift` sharp and odd keys as flat."""
    return _plays([key + shift * (-1) ** key for key in range(60, 73)], start_s=start_s)


def _cycle_pitches(sound: np.ndarray, start_s: float, seconds: float) -> np.ndarray:
    """Return the pitch of each cycle of an excerpt, from its rising zero crossings."""
    excerpt = _excerpt(sound, start_s, seconds).astype(float)
    rising = np.flatnonzero((excerpt[:-1] < 0) & (excerpt[1:] >= 0))
    crossings = rising + excerpt[rising] / (excerpt[rising] - excerpt[rising + 1])
    return 69 + 12 * np.log2(RATE_HZ / np.diff(crossings) / 440)


def _has_bend_ranges(sound: np.ndarray) -> bool:
    """Return whether middle C bends fully down and up, within 2 cents, at five bend ranges."""
    return all(
        abs(np.median(cents_off(_excerpt(sound, 6 * n + at_s, 0.22), 60 + sign * bend_range))) < 2
        for n, bend_range in enumerate((2, 0.64, 12, 24, 36))
        for at_s, sign in ((1.53, -1), (3.78, 1))
    )


def _has_vibrato_depths(sound: np.ndarray) -> bool:
    """Return whether five notes have the vibrato depths that the file sets, within 8%."""
    depths = [60 - _cycle_pitches(sound, at_s + 0.1, 3).min() for at_s in onsets_s(sound, RATE_HZ)]
    return len(depths) == 5 and np.allclose(depths, (0.5, 0.25, 2, 12, 24), rtol=0.08)


def _gets_louder(sound: np.ndarray) -> bool:
    """Return whether each of nine notes is louder than the one before."""
    return bool((np.diff([_excerpt(sound, n / 2 + 0.1, 0.3).std() for n in range(9)]) > 0).all())


def _glides_to_middle_c(sound: np.ndarray) -> bool:
    """Return whether the first note starts below MIDI 51 and glides to 60."""
    pitches = _cycle_pitches(sound, 0.005, 2)
    return pitches[0] < 51 and abs(pitches[-1] - 60) < 0.01


def _glides_once_enabled(sound: np.ndarray) -> bool:
    """Return whether a note starts on pitch without portamento, and below it with portamento."""
    off, on = (peak_pitches(_excerpt(sound, start_s + 1.51, 0.12)) for start_s in (0, 4.5))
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
    "control-40-damper": lambda s: (
        _has_pitches(s, 1.5, [72]) and _has_pitches(s, 7, [60, 64, 67, 72])
    ),
    "control-41-portamento": _glides_once_enabled,
    "control-54-portamento-control": _glides_to_middle_c,
    "karaoke-kar": lambda sound: all(
        _has_pitches(sound, at_s, [pitch], 0.1)
        for at_s, pitch in zip((0, 0.5, 0.67, 1, 1.33, 1.67, 2), _KARAOKE, strict=True)
    ),
    "note-on-velocity": _gets_louder,
    "rpn-00-00-pitch-bend-range": _has_bend_ranges,
    "rpn-00-01-fine-tuning": _plays([64 + step / 2 for step in range(25)]),
    "rpn-00-05-modulation-depth-range": _has_vibrato_depths,
    "sysex-7f-04-03-master-fine-tuning": _plays([59, 59.5, 60, 60.5, 61]),
    "sysex-7x-08-0x-scale-tuning": _all(
        _chromatic(0, 0), *(_chromatic(start_s, 0.62) for start_s in (6.5, 13.5, 20.5, 27.5))
    ),
    "sysex-gs-40-1x-4x-scale-tuning": _plays([60.63, 59.36, 60.63]),
    "track-length": _all(_plays([60]), _lasts(1.5)),
}


def folder() -> Path:
    """Return the folder of the test MIDI files."""
    return data.folder() / "formats/midi"


def render(name: str, *options: str) -> tuple[np.ndarray | None, str]:
    """Render a test file. Return the left channel, or None if it was refused, and the stderr."""
    messages = io.StringIO()
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "out.wav")
        with contextlib.redirect_stderr(messages), contextlib.redirect_stdout(io.StringIO()):
            status = main(["render", str(folder() / f"test-{name}.mid"), "-o", str(out), *options])
        return None if status else soundfile.read(out, dtype="float32")[0][
            :, 0
        ], messages.getvalue()


def plays_as_described(name: str, sine_patch: Path) -> bool:
    """Return whether the named file, rendered with `sine_patch`, passes its entry in CHECKS."""
    sound, _ = render(
        name, "--patch", str(sine_patch), "--set", "release_ms=20", "--set", "irregularity=0"
    )
    return sound is not None and CHECKS[name](sound)
