"""Save a picture of each view of the panel, at a laptop's size and a tablet's, in a folder."""

import argparse
import tempfile
from pathlib import Path

from harness import browser, data
from harness.player import run_player

_OPTIONS = "--device", "null", "--midi", "none", "--http-port", 0


def main(folder: Path) -> None:
    """Save the screenshots, and print any errors from the browser's console."""
    errors: list[str] = []
    with browser.chromium() as chromium, tempfile.TemporaryDirectory() as user_folder:
        for name, size in (("laptop", browser.LAPTOP_SIZE), ("tablet", browser.TABLET_SIZE)):
            with run_player(*_OPTIONS, "--folder", user_folder) as player:
                page = browser.open_panel(chromium, player.panel_url, errors, size)
                player.send("/latent", 1.1, 0.7)
                player.send("/param/walk_distance", 2)
                for key in (60, 67, 76):
                    player.send("/note/on", key, 100)
                for view in ("play", "edit", "studio"):
                    page.click(f"nav [href='#{view}']")
                    if view == "studio":
                        page.set_input_files("#recording", data.notes("violin_iowa")[30][0])
                        page.wait_for_selector("#made.filled", timeout=120_000)
                    page.wait_for_timeout(1_500)
                    page.screenshot(path=folder / f"{view}-{name}.png")
                page.close()
            song = data.folder() / "phrases" / "singing-female.wav"
            with run_player("harmony", *_OPTIONS, "--follow", "--input", song) as player:
                page = browser.open_panel(chromium, f"{player.panel_url}#sing", errors, size)
                page.wait_for_timeout(4_500)
                page.screenshot(path=folder / f"sing-{name}.png")
                page.close()
    print(*errors or ["no console error"], sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder to save the pictures in")
    main(parser.parse_args().folder)
