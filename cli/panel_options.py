"""The options of `play` for the panel and OSCQuery."""

import argparse
import contextlib
import os
import sys
import threading
import webbrowser
from typing import TYPE_CHECKING

from ..base.errors import VaparError
from ..control.osc.server import OscServer
from . import options

if TYPE_CHECKING:
    from ..control.web.server import WebServer

_USUAL_PORT = 9080


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the panel").add_argument
    add("--panel", action="store_true", help="open the panel in the browser")
    what = f"serve OSCQuery at / and the panel at /panel/ (default with --panel: {_USUAL_PORT})"
    add("--http-port", type=options.whole(0, 65_535), metavar="N", help=what)


def bind(chosen: argparse.Namespace, osc: OscServer) -> "WebServer | None":
    if chosen.http_port is None and not chosen.panel:
        return None
    from ..control.web.server import WebServer  # aiohttp is slow to import

    if chosen.http_port is None:
        with contextlib.suppress(VaparError):
            return WebServer(osc, chosen.osc_host, _USUAL_PORT)
    return WebServer(osc, chosen.osc_host, chosen.http_port or 0)


def show(link: str) -> None:
    """With no display, a text browser would take over the terminal."""
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    if sys.platform in ("darwin", "win32") or any(map(os.environ.get, displays)):
        threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
