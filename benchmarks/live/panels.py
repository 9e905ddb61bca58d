"""Count xruns on JACK with 64 notes and three open web panels.

Vapar takes turns with an empty callback under the same load, and with Vapar without panels.
"""

import contextlib
import os
import time
from pathlib import Path

from playwright.sync_api import Browser

from harness import browser, empty_callback, jack
from harness.player import run_player

TURNS, SECONDS = 6, 10


def cpu_s(pid: int) -> float:
    """Return the user and system CPU time of a process so far. This works on Linux only."""
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def run_turn(chromium: Browser, device: str, panels: int) -> tuple[float, float]:
    """Return the xruns on JACK, and the fraction of a core that `vapar play` takes.

    With Vapar on the null device, the xruns are those of the empty callback.
    """
    with contextlib.ExitStack() as stack:
        player = stack.enter_context(
            run_player("--device", device, "--midi", "none", "--http-port", 0)
        )
        for _ in range(panels):
            stack.callback(browser.open_panel(chromium, player.panel_url, []).close)
        for note_id in range(64):
            player.send("/note/on", 55 + note_id % 24, 80, note_id)
        xruns = (
            stack.enter_context(empty_callback.counting_xruns())
            if device == "null"
            else lambda: player.status()["xruns"]
        )
        time.sleep(1)
        before, used_s = xruns(), cpu_s(player.process.pid)
        time.sleep(SECONDS)
        assert player.status()["voices"] == 64
        return xruns() - before, (cpu_s(player.process.pid) - used_s) / SECONDS


def main() -> None:
    """Run the three setups in turns, and print each one's totals."""
    setups = {
        "3 panels": ("system jack", 3),
        "empty callback": ("null", 3),
        "no panel": ("system jack", 0),
    }
    with jack.server(), browser.chromium() as chromium:
        rounds = [[run_turn(chromium, *setup) for setup in setups.values()] for _ in range(TURNS)]
        empty_callback.disconnect()
    for name, turns in zip(setups, zip(*rounds, strict=True), strict=True):
        xruns, loads = zip(*turns, strict=True)
        print(f"{name}: {sum(xruns)} xruns {xruns}, {sum(loads) / TURNS:.1%} of a core")


if __name__ == "__main__":
    main()
