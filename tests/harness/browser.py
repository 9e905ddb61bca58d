"""The system's Chromium, headless, driven by Playwright."""

import contextlib
import shutil
from collections.abc import Iterator

from playwright.sync_api import Browser, Page, sync_playwright

LAPTOP_SIZE, TABLET_SIZE = (1366, 768), (820, 1180)
_OFFLINE = ("background-networking", "component-update", "sync", "quic")


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        flags = [f"--disable-{what}" for what in _OFFLINE]
        yield playwright.chromium.launch(executable_path=find_chromium(), args=flags)


def open_panel(
    browser: Browser, link: str, errors: list[str], size: tuple[int, int] = LAPTOP_SIZE
) -> Page:
    """Once it shows the engine's state. The console's errors go to `errors`."""
    page = browser.new_page(
        viewport={"width": size[0], "height": size[1]}, has_touch=size == TABLET_SIZE
    )
    page.on("console", lambda line: errors.append(line.text) if line.type == "error" else None)
    page.on("pageerror", lambda error: errors.append(error.stack or str(error)))
    page.goto(link)
    page.wait_for_selector("#patch optgroup", state="attached")
    return page
