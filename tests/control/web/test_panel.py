"""The web panel in Chromium, against `vapar play` on the null device."""

import base64
import contextlib
import io
import os
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from harness import browser
from harness.measures import cents_off, log_mel_distance_db
from harness.player import run_player
from support import RATE_HZ, partials_db, require, rms, sung_melody, tone, wait_until

JOB_TIMEOUT_MS = 240_000  # A job's subprocess may have to compile its kernels.
expect.set_options(timeout=15_000)


@pytest.fixture(scope="module")
def chromium():
    """Yield a headless Chromium, or skip the test if there is none."""
    require("Chromium", browser.find_chromium())
    with browser.chromium() as started:
        yield started


@pytest.fixture
def errors():
    """Yield a list for the browser's errors, and fail the test if any were added."""
    yield (messages := [])
    assert messages == []


@pytest.fixture
def start_player(tmp_path):
    """Return a function that starts `vapar play` with its HTTP server, as a context manager."""

    def play(*extra_options, port=0):
        options = "--device", "null", "--midi", "none", "--folder", tmp_path, "--http-port", port
        return run_player(*options, *extra_options)

    return play


@pytest.fixture
def player(start_player):
    """Yield a running `vapar play`."""
    with start_player() as started:
        yield started


@pytest.fixture
def open_page(chromium, errors):
    """Return a function that opens the panel, as a context manager.

    A page must close before its engine does, or it would log the lost connection as an error.
    """
    return lambda url, *size: contextlib.closing(browser.open_panel(chromium, url, errors, *size))


@pytest.fixture
def page(player, open_page):
    """Yield the open panel of the `player` fixture."""
    with open_page(player.panel_url) as opened:
        yield opened


def record(player, page, name):
    """Record the engine for 0.7 s, and return the last 0.5 s of the left channel."""
    player.ask("/record/start", name)
    page.wait_for_timeout(700)
    return soundfile.read(player.ask("/record/stop").params[1])[0][-RATE_HZ // 2 :, 0]


def get_parameter(player, name):
    """Return a parameter's value, by asking the engine over OSC."""
    return player.ask(f"/param/{name}").params[0]


def show_view(page, name):
    """Click the link to one of the panel's views."""
    page.get_by_role("link", name=name).click()


def test_a_key_plays_its_note_by_mouse_or_computer_key(player, page):
    page.get_by_role("button", name="G4", exact=True).hover()
    page.mouse.down()
    sound = record(player, page, "mouse")
    assert rms(sound) > 0.01 and abs(np.median(cents_off(sound, 67))) < 20
    page.mouse.up()
    expect(page.locator("#voices")).to_have_text("0")
    page.keyboard.down("h")
    assert abs(np.median(cents_off(record(player, page, "letter"), 69))) < 20
    page.keyboard.press("Escape")
    expect(page.locator("#voices")).to_have_text("0")


def test_dragging_the_point_changes_the_spectrum(player, page):
    for name in ("vibrato_cents", "walk_distance", "reverb"):
        player.send(f"/param/{name}", 0)
    page.keyboard.down("h")
    page.wait_for_timeout(700)
    before, unmoved = (partials_db(record(player, page, name), 69, 10) for name in "ab")
    area = page.locator("#map-area").bounding_box()
    page.locator("#point").hover()
    page.mouse.down()
    page.mouse.move(area["x"] + 0.875 * area["width"], area["y"] + 0.25 * area["height"], steps=5)
    page.mouse.up()
    after = partials_db(record(player, page, "c"), 69, 10)
    assert player.ask("/latent").params[:2] == pytest.approx([3, 2], abs=0.05)
    assert np.abs(unmoved - before).mean() < 0.5 < 2 < np.abs(after - before).mean()


def test_a_change_by_osc_midi_or_another_browser_moves_its_control(player, page, open_page):
    show_view(page, "Edit")
    number = page.locator("#groups").get_by_label("pan as a number")
    player.send("/param/pan", 0.5)
    expect(number).to_have_value("0.5")
    expect(page.locator("#groups [name=pan]")).to_have_value("750")
    page.get_by_role("button", name="MIDI learn").click()
    page.get_by_role("button", name="Learn Pan", exact=True).click()
    expect(page.get_by_role("button", name="Move a knob")).to_be_visible()
    for position in (100, 90, 0):
        player.send("/midi", 0xB0, 20, position)
    expect(number).to_have_value("-1")
    with open_page(f"{player.panel_url}#edit") as other:
        other.locator("#groups [name=pan]").press("End")
        expect(number).to_have_value("1")


def test_a_saved_patch_loads_again_under_its_name_as_typed(player, page):
    show_view(page, "Edit")
    player.send("/param/vibrato_cents", 77)
    page.get_by_label("Save as").fill("<b>x</b>")
    page.get_by_role("button", name="Save patch").click()
    expect(page.locator("aside .patch-name")).to_have_text("<b>x</b>")
    page.select_option("#patch", label="flute")
    expect(page.locator("aside .patch-name")).to_have_text("flute")
    assert get_parameter(player, "vibrato_cents") != 77
    page.select_option("#patch", label="<b>x</b>")
    wait_until(lambda: get_parameter(player, "vibrato_cents") == 77)
    expect(page.locator("aside .patch-name")).to_have_text("<b>x</b>")
    assert page.locator("b").count() == 0


def test_the_record_button_records(player, page, tmp_path):
    player.send("/note/on", 69, 100)
    page.click("#record")
    expect(page.locator("#record")).to_have_attribute("aria-pressed", "true")
    page.wait_for_timeout(300)
    page.click("#record")
    expect(page.locator("#notice")).to_contain_text("Saved")
    assert rms(soundfile.read(next(tmp_path.glob("*.wav")))[0]) > 0.01


def test_closing_a_page_releases_its_notes(player, page):
    page.click("#sustain")
    page.keyboard.down("a")
    expect(page.locator("#voices")).to_have_text("1")
    page.close()
    wait_until(lambda: player.status()["voices"] == 0)


def test_the_page_reconnects_after_a_restart(start_player, chromium):
    console_errors = []
    with start_player() as first:
        page = browser.open_panel(chromium, first.panel_url, console_errors)
    expect(page.locator("#trouble")).to_contain_text("Reconnecting")
    with (
        start_player("cello", port=re.search(r":(\d+)/", first.panel_url)[1]),
        contextlib.closing(page),
    ):
        expect(page.locator("#trouble")).to_be_hidden()
        expect(page.locator(".quick .patch-name")).to_have_text("cello")
        page.keyboard.down("a")
        expect(page.locator("#voices")).to_have_text("1")
    # The browser itself logs each failed attempt to connect.
    assert [line for line in console_errors if "ERR_CONNECTION" not in line] == []


def test_the_keyboard_alone_reaches_the_point_a_control_and_the_keys(player, page):
    def tab_to(selector):
        """Press Tab until the element that matches `selector` has the focus."""
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reached {selector}")

    tab_to("#point")
    page.keyboard.press("ArrowUp")
    wait_until(lambda: get_parameter(player, "latent_2") == pytest.approx(0.2))
    tab_to("[name=gain_db]")
    page.keyboard.press("ArrowLeft")
    wait_until(lambda: get_parameter(player, "gain_db") < 0)
    tab_to("#keys button")
    page.keyboard.down("Space")
    expect(page.locator("#voices")).to_have_text("1")


@pytest.mark.parametrize(
    "size", [browser.LAPTOP_SIZE, browser.TABLET_SIZE], ids=["laptop", "tablet"]
)
def test_every_view_fits_the_width_and_labels_its_controls(player, open_page, size):
    with open_page(player.panel_url, size) as page:
        for name in ("Play", "Edit", "Sing", "Studio"):
            show_view(page, name)
            expect(page.get_by_role("region", name=name)).to_be_visible()
            assert page.locator("html, main").evaluate_all(
                "(all) => all.every((each) => each.scrollWidth <= each.clientWidth)"
            )
            tree = page.locator("body").aria_snapshot()
            roles = re.findall(r"- '?(?:slider|button|combobox|textbox|spinbutton|img)(..)", tree)
            assert len(roles) > 5 and set(roles) == {' "'}
        titles = page.locator("#groups label").all_text_contents()
        assert len(set(titles)) == len(titles)


def test_the_sing_view_shows_the_singer_and_the_key(start_player, open_page, tmp_path):
    soundfile.write(song := tmp_path / "song.wav", sung_melody((62, 30)), RATE_HZ)
    key = "--set", "tonic=D", "--set", "scale=dorian"
    with (
        start_player("--follow", "--input", song, *key) as player,
        open_page(f"{player.panel_url}#sing") as page,
    ):
        expect(page.locator("#key")).to_have_text("D dorian")
        expect(page.locator("#sung")).to_contain_text("D4")
        assert -30 < page.locator("#input").evaluate("(meter) => meter.value") < -10


def capture_blobs(page):
    """Keep each blob that the page plays, because its security policy forbids fetching them."""
    page.evaluate(
        """() => {
          const make = URL.createObjectURL;
          window.blobs = {};
          URL.createObjectURL = (blob) => {
            const url = make(blob);
            blobs[url] = blob;
            return url;
          };
        }"""
    )


def wait_for_result(page):
    """Wait for the Studio's job, and return its result's samples. Call `capture_blobs` first."""
    expect(page.locator("#studio-status")).to_have_text("Done.", timeout=JOB_TIMEOUT_MS)
    encoded = page.evaluate(
        """() => new Promise((resolve) => {
          const reader = new FileReader();
          reader.onload = () => resolve(reader.result.split(",")[1]);
          reader.readAsDataURL(blobs[document.querySelector("#made audio").src]);
        })"""
    )
    return soundfile.read(io.BytesIO(base64.b64decode(encoded)))[0]


def drop_sound(page, zone, sound):
    """Drop a sound on the element `zone`, as a WAV file with a dash and markup in its name."""
    soundfile.write(wav := io.BytesIO(), sound, RATE_HZ, format="WAV")
    transfer = page.evaluate_handle(
        """(encoded) => {
          const transfer = new DataTransfer();
          const bytes = Uint8Array.from(atob(encoded), (letter) => letter.charCodeAt(0));
          transfer.items.add(new File([bytes], "-my <i>note.wav"));
          return transfer;
        }""",
        base64.b64encode(wav.getvalue()).decode(),
    )
    page.dispatch_event(zone, "drop", {"dataTransfer": transfer})


def test_a_dropped_recording_is_reconstructed_and_a_note_generated(page):
    show_view(page, "Studio")
    capture_blobs(page)
    drop_sound(page, "#recording-drop", note := tone(62))
    reconstruction = wait_for_result(page)
    assert len(reconstruction) == len(note) and abs(np.median(cents_off(reconstruction, 62))) < 5
    assert log_mel_distance_db(note, reconstruction) < 0.5 * log_mel_distance_db(note, tone(66))
    expect(page.locator("#original figcaption")).to_contain_text("-my <i>note.wav")
    page.select_option("#way", "fixed")
    page.get_by_role("button", name="Reconstruct").click()
    assert abs(np.median(cents_off(wait_for_result(page), 69))) < 5
    page.get_by_label("Vibrato, cents").fill("60")
    page.get_by_role("button", name="Generate").click()
    assert 40 < np.percentile(cents_off(wait_for_result(page)[RATE_HZ : 2 * RATE_HZ], 69), 95) < 85


def test_a_dropped_recording_becomes_an_fm_patch_with_its_own_controls(player, page):
    show_view(page, "Studio")
    drop_sound(page, "#recording-drop", tone(62))
    page.get_by_label("Search, seconds").fill("0.5")
    page.get_by_role("button", name="Match an FM patch").click()
    expect(page.locator("#studio-status")).to_contain_text(
        "Done. Pitch: D4", timeout=JOB_TIMEOUT_MS
    )
    show_view(page, "Edit")
    expect(page.locator("#groups [name=op_1_ratio]")).to_be_visible()
    expect(page.locator("#groups [name=walk_speed]")).to_be_hidden()
    show_view(page, "Play")
    page.keyboard.down("a")
    assert rms(record(player, page, "fm")) > 0.01


def test_a_spectral_patch_has_a_map_and_takes_an_effect(player, page):
    page.select_option("#patch", label="canne")
    expect(page.locator(".quick .patch-name")).to_have_text("canne")
    page.keyboard.down("h")
    expect(page.get_by_role("button", name="A4", exact=True)).to_have_class("white down")
    before = partials_db(record(player, page, "a"), 69, 10)
    page.locator("#map-area").click(position={"x": 60, "y": 60})
    assert np.abs(partials_db(record(player, page, "b"), 69, 10) - before).mean() > 2
    show_view(page, "Edit")
    page.select_option("#effect", label="anne")
    expect(page.locator("#effect option").first).to_have_text("anne.vapar")


def test_a_folder_trains_an_instrument_at_low_priority_and_can_be_cancelled(player, page, tmp_path):
    def child_pids():
        """Return the ids of the player's subprocesses."""
        tasks = Path(f"/proc/{player.process.pid}/task").glob("*/children")
        return [int(pid) for task in tasks for pid in task.read_text().split()]

    (notes := tmp_path / "notes" / "reed").mkdir(parents=True)
    for pitch in (57, 60, 64):
        soundfile.write(
            notes / f"{pitch}.wav", sung_melody((None, 0.1), (pitch, 1), (None, 0.1)), RATE_HZ
        )
    show_view(page, "Studio")
    page.set_input_files("#notes", notes)
    page.click("#start")
    wait_until(lambda: [os.getpriority(os.PRIO_PROCESS, pid) for pid in child_pids()] == [19])
    page.click("#cancel")
    expect(page.locator("#training-status")).to_have_text("Cancelled.")
    assert child_pids() == [] and list(tmp_path.iterdir()) == [notes.parent]
    page.select_option("#effort", "200")
    page.click("#start")
    expect(page.locator("#progress")).to_be_visible()
    page.click("#play-it", timeout=JOB_TIMEOUT_MS)
    expect(page.locator(".quick .patch-name")).to_have_text("reed")
    page.keyboard.down("a")
    assert rms(record(player, page, "learned")) > 0.01
