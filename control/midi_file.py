"""A Standard MIDI File as timed messages."""

import io
from pathlib import Path

import mido

from ..models.errors import VaparError
from .midi import ALL_NOTES_OFF, PEDAL

_DEFAULT_TEMPO_US = 500_000  # a beat


def read(path: Path) -> list[tuple[float, mido.Message]]:
    """Each message at its time in seconds. Notes that the file leaves held end with it."""
    file = _parse(path)
    # The tracks of a type 2 file are separate pieces, played one after another.
    pieces = file.tracks if file.type == 2 else [mido.merge_tracks(file.tracks, skip_checks=True)]
    timed, time_s = [], 0.0
    for piece in pieces:
        tempo_us = _DEFAULT_TEMPO_US
        for message in piece:
            time_s += message.time * _tick_s(file.ticks_per_beat, tempo_us)
            if message.type == "set_tempo":
                tempo_us = message.tempo
            elif not message.is_meta:
                timed.append((time_s, message))
    for channel in range(16):
        for control in (PEDAL, ALL_NOTES_OFF):
            timed.append((time_s, mido.Message("control_change", channel=channel, control=control)))
    return timed


def _parse(path: Path) -> mido.MidiFile:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise VaparError(f"cannot read {path}: {error.strerror}") from error
    try:
        file = mido.MidiFile(file=io.BytesIO(content))
        if not file.ticks_per_beat or (file.ticks_per_beat < 0 and not file.ticks_per_beat & 0xFF):
            raise ValueError("its time division is zero")
    except Exception as error:  # mido raises many kinds, some of them its own
        cause = "it ends too soon" if isinstance(error, EOFError) else error
        raise VaparError(
            f"cannot read {path}: it is damaged or not a MIDI file ({cause}); export it again"
        ) from error
    return file


def _tick_s(division: int, tempo_us: int) -> float:
    if division > 0:
        return tempo_us / 1e6 / division
    frames_per_s = -(division >> 8)  # SMPTE time, which takes no notice of tempo
    return 1 / ((30 / 1.001 if frames_per_s == 29 else frames_per_s) * (division & 0xFF))
