"""The system's Chromium, headless, driven by Playwright."""

import contextlib
import shutil
from collections.abc import Iterator

from playwright.sync_api import Browser, Page, sync_playwright

LAPTOP_SIZE, TABLET_SIZE = (1366, 768), (820, 1180)
_NETWORK_FEATURES = ("background-networking", "component-update", "sync", "quic")


def find_chromium() -> str | None:
    """Return the path of the Chromium executable, or None if it is not installed."""
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    """Launch Chromium with its background network traffic turned off, and yield the browser."""
    with sync_playwright() as playwright:
        flags = [f"--disable-{feature}" for feature in _NETWORK_FEATURES]
        yield playwright.chromium.launch(executable_path=find_chromium(), args=flags)


def open_panel(
    browser: Browser, url: str, errors: list[str], size: tuple[int, int] = LAPTOP_SIZE
) -> Page:
    """Open the web panel, and return the page once it shows the engine's state.

    Console errors and uncaught exceptions are appended to `errors` for as long as the page is open.
    `size` is the viewport's width and height in pixels.
    """
    page = browser.new_page(
        viewport={"width": size[0], "height": size[1]}, has_touch=size == TABLET_SIZE
    )
    page.on("console", lambda line: errors.append(line.text) if line.type == "error" else None)
    page.on("pageerror", lambda error: errors.append(error.stack or str(error)))
    page.goto(url)
    page.wait_for_selector("#patch optgroup", state="attached")
    return page
