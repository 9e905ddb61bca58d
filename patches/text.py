"""Text files, in whatever encoding an editor or a spreadsheet has saved them."""

import codecs
import locale
import os
import re
import stat
import warnings
from pathlib import Path

from ..base.errors import VaparError, VaparWarning

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, which it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"


def read(path: Path, most_bytes: int, has_words: bool = False) -> str:
    """With plain line ends and spaces. Its errors leave the file's name to the caller.

    A legacy code page can only be guessed, so where the words matter there is a remark.
    """
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise VaparError("it is a folder, a pipe or a device; name a file")
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except FileNotFoundError as error:
        raise VaparError("there is no such file") from error
    except OSError as error:
        raise VaparError(f"cannot read it: {error.strerror}") from error
    if len(content) > most_bytes:
        raise VaparError(f"it is too large; name a file of {most_bytes >> 20} MB or less")
    try:
        text = content.decode(_unicode_of(content))
    except UnicodeError:
        own = codecs.lookup(locale.getpreferredencoding(False)).name
        page = _WESTERN if own in ("utf-8", "ascii") else own
        text = content.removeprefix(codecs.BOM_UTF8).decode(page, errors="replace")
        if has_words and "\0" not in text:
            remark = (
                f"{path} is not UTF-8, so it is read as {page}. If its words are wrong, resave it."
            )
            warnings.warn(remark, VaparWarning, 1)
    if "\0" in (text := text.rstrip("\0\x1a")):  # padding, and the end mark of DOS
        raise VaparError("it is not text; save it as UTF-8 text")
    plain = re.sub("[\u00a0\u202f]", " ", text.lstrip("\ufeff"))
    return re.sub(r"\r\r?\n|\r", "\n", plain)


def _unicode_of(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = (content[first:200:2].count(0) for first in (0, 1))
    if max(even, odd) > len(content[:200]) // 4:  # mostly ASCII, in two bytes each
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
