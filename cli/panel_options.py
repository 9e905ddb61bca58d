"""The options of `vapar play` for the browser panel and OSCQuery."""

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

_DEFAULT_PORT = 9080


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the panel's options to a command."""
    add = parser.add_argument_group("the panel").add_argument
    add("--panel", action="store_true", help="open the panel in the browser")
    help_text = (
        f"serve OSCQuery at / and the panel at /panel/ (default with --panel: {_DEFAULT_PORT})"
    )
    add("--http-port", type=options.integer_in(0, 65_535), metavar="N", help=help_text)


def bind_web_server(args: argparse.Namespace, osc: OscServer) -> "WebServer | None":
    """Return a web server that is bound to its port, or None if the options ask for none.

    If no port is named and the default one is taken, any free port is used.
    """
    if args.http_port is None and not args.panel:
        return None
    from ..control.web.server import WebServer  # aiohttp is slow to import.

    if args.http_port is None:
        with contextlib.suppress(VaparError):
            return WebServer(osc, args.osc_host, _DEFAULT_PORT)
    return WebServer(osc, args.osc_host, args.http_port or 0)


def open_in_browser(url: str) -> None:
    """Open a URL in the background, but only where there is a display or a chosen browser.

    Without a display, a text browser would take over the terminal.
    """
    display_variables = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    if sys.platform in ("darwin", "win32") or any(map(os.environ.get, display_variables)):
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
