"""Reading text files in whatever encoding an editor or a spreadsheet has saved them."""

import codecs
import locale
import os
import re
import stat
import warnings
from pathlib import Path

from ..base.errors import VaparError, VaparWarning

_ENCODING_BY_BOM = {
    codecs.BOM_UTF32_LE: "utf-32",  # This mark starts with UTF-16's, so it must come first.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FALLBACK_CODE_PAGE = "cp1252"


def read(path: Path, max_bytes: int, warn_if_guessed: bool = False) -> str:
    """Return a file's text, with every line end as a newline and no-break spaces as spaces.

    A file that is not Unicode is read in a guessed legacy code page. Set `warn_if_guessed` where a
    wrong guess would matter, as for names. Errors leave the caller to add the file's name.
    """
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise VaparError("it is a folder, a pipe or a device; name a file")
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except FileNotFoundError as error:
        raise VaparError("there is no such file") from error
    except OSError as error:
        raise VaparError(f"cannot read it: {error.strerror}") from error
    if len(content) > max_bytes:
        raise VaparError(f"it is too large; name a file of {max_bytes >> 20} MB or less")
    try:
        text = content.decode(_guess_unicode_encoding(content))
    except UnicodeError:
        system_encoding = codecs.lookup(locale.getpreferredencoding(False)).name
        code_page = (
            _FALLBACK_CODE_PAGE if system_encoding in ("utf-8", "ascii") else system_encoding
        )
        text = content.removeprefix(codecs.BOM_UTF8).decode(code_page, errors="replace")
        if warn_if_guessed and "\0" not in text:
            message = (
                f"{path} is not UTF-8, so it is read as {code_page}. "
                "If its words are wrong, resave it."
            )
            warnings.warn(message, VaparWarning, 1)
    if "\0" in (text := text.rstrip("\0\x1a")):  # Drop padding and DOS's end-of-file mark.
        raise VaparError("it is not text; save it as UTF-8 text")
    plain = re.sub("[\u00a0\u202f]", " ", text.lstrip("\ufeff"))
    return re.sub(r"\r\r?\n|\r", "\n", plain)


def _guess_unicode_encoding(content: bytes) -> str:
    """Return the Unicode encoding that the byte order mark or the null bytes suggest."""
    for bom, encoding in _ENCODING_BY_BOM.items():
        if content.startswith(bom):
            return encoding
    even_nulls, odd_nulls = (content[first:200:2].count(0) for first in (0, 1))
    # Text that is mostly ASCII has a null in every other byte of UTF-16.
    if max(even_nulls, odd_nulls) > len(content[:200]) // 4:
        return "utf-16-be" if even_nulls > odd_nulls else "utf-16-le"
    return "utf-8"
