"""Telling from a file's first bytes which decoder reads it."""

import re

from ..errors import VaparError
from .headers import FileBytes, id3_tag_bytes
from .source import REMEDY

_HEAD_BYTES = 600
# FFmpeg's demuxers for what libsndfile cannot read. None of them is a playlist or a script.
_DEMUXERS = {
    rb"....(ftyp|moov|mdat|wide|free|skip)": "mov",
    rb"\x1a\x45\xdf\xa3": "matroska",
    rb"\xff[\xf0\xf1\xf8\xf9]": "aac",
    rb"#!AMR": "amr",
    rb"\x30\x26\xb2\x75": "asf",
    rb"RIFF....AVI ": "avi",
    rb"FLV\x01": "flv",
    rb"wvpk": "wv",
    rb"\0\0\x01\xba": "mpeg",
    rb"G\x40.{186}G.{187}G|....G\x40.{190}G.{191}G": "mpegts",
    rb"caff....desc.{16}(aac.|opus|flac|ima4|samr|alac\0{4})": "caf",
    rb"OggS.{24}(\x7fFLAC|Speex|\x80theora|fishead)": "ogg",
}
_REFUSALS = {
    rb"\x00\x05\x16\x07": f"it is macOS's note about another file, not a sound file; {REMEDY}",
    rb"MThd": f"it is a MIDI file, not a sound file that Vapar reads; {REMEDY}",
    rb"PK\x03\x04": "it is a ZIP archive, not a sound file; unpack it",
    rb"RIFF....sfbk": "it is a SoundFont, not a sound file; only `vapar train` reads those",
    rb"Rar!\x1a|7z\xbc\xaf|\x1f\x8b\x08|\xfd7zXZ": "it is an archive, but not a ZIP; unpack it",
    rb"(\xef\xbb\xbf)?(#EXTM3U|ffconcat|\[playlist\])": "it is a playlist; name the sound file",
}


def find_demuxer(data: FileBytes) -> str | None:
    """Return the name of FFmpeg's demuxer for a file, or None if libsndfile should read it.

    Raise `VaparError` for a file that is known to be no recording.
    """
    start = id3_tag_bytes(data[:10])
    head = data[start : start + _HEAD_BYTES]
    for signature, message in _REFUSALS.items():
        if re.match(signature, head, re.DOTALL):
            raise VaparError(message)
    return next((name for each, name in _DEMUXERS.items() if re.match(each, head, re.DOTALL)), None)
