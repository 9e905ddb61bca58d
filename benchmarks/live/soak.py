"""A whole concert: `live` on JACK with a singer and a panel, or `offline` for hours.

Three parts play random notes, bends and pedals, and change patch every few seconds. One more holds
a single still note from start to end, whose tuning is measured once the others have stopped.
"""

import argparse
import os
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soundfile

from harness import browser, commands, data, jack, measures
from harness.player import run_player
from vapar.engine import Engine
from vapar.engine.engine import commands_of
from vapar.patches.patch import factory_names

PATCHES = [name for name in factory_names() if name not in ("anne", "drone")]
PARTS, HELD_PART, HELD_KEY, STEP_S, RATE_HZ = (2, 3, 4), 5, 69, 0.125, 48_000
STILL = dict.fromkeys(("vibrato_cents", "pitch_wander", "reverb"), 0)
RINGING_S = 15
VOICES = 80  # the score holds up to 67 at once, and with fewer the still note would be stolen


def score(seconds: float) -> Iterator[list[tuple]]:
    """Each step's actions: a part, a kind and its values. The last lifts all keys and pedals."""
    chance, ends = random.Random(0), {}
    for step in range(round(seconds / STEP_S)):
        actions = [(part, "note", key, 0) for (part, key), end in ends.items() if end == step]
        ends = {note: end for note, end in ends.items() if end > step}
        part, key = chance.choice(PARTS), chance.randrange(48, 84)
        ends[part, key] = step + chance.randrange(1, 16)
        actions += [(part, "note", key, chance.randrange(20, 100))]
        actions += [
            (part, "set", chance.choice(["bend", "latent_1", "pan"]), chance.uniform(-1, 1))
        ]
        if step % 8 == 0:
            actions += [(part, "set", "pedal", float(chance.random() < 0.2))]
        if step % 24 == 0:
            actions += [(part, "load", chance.choice(PATCHES))]
        yield actions
    yield [(part, "note", key, 0) for part, key in ends] + [(p, "set", "pedal", 0) for p in PARTS]


def report(memory_mb: list[float], voices: float, ending: np.ndarray) -> None:
    """The first tenth of the time is for warming up."""
    settled, cents = memory_mb[len(memory_mb) // 10 :], measures.cents_off(ending, HELD_KEY).mean()
    means = [part.mean() for part in np.array_split(settled, min(9, len(settled)))]
    print(f"memory in each later tenth, MB: {np.round(means)}")
    print(
        f"memory {memory_mb[0]:.0f} MB at first, then {min(settled):.0f} to {max(settled):.0f} "
        f"({max(settled) / min(settled) - 1:.1%}); the held note is {cents:+.3f} cents off; "
        f"{voices:.0f} voices are left"
    )


def offline(seconds: float) -> None:
    engine, memory_mb, faults = Engine(voices=VOICES), [], 0
    for name, value in STILL.items():
        engine.set(name, value, part=HELD_PART)
    engine.note_on(HELD_KEY, part=HELD_PART)
    acts: dict[str, Callable] = {
        "note": engine.note_on,
        "set": engine.set,
        "load": engine.load_patch,
    }
    output = commands_of(engine).state["outputs"][0]  # before the limiter, which would hide a NaN
    mixes = [
        np.asarray(output[name][side]) for name in ("tone", "noise") for side in ("left", "right")
    ]
    for step, actions in enumerate(score(seconds)):
        for part, kind, *values in actions:
            acts[kind](*values, part=part)
        sound = engine.render(round(STEP_S * RATE_HZ))
        faults += not (sound.std() > 1e-3 and all(np.isfinite(mix).all() for mix in mixes))
        if step % 80 == 0:
            memory_mb.append(commands.megabytes(os.getpid()))
    ending = engine.render(RINGING_S * RATE_HZ)[-RATE_HZ:, 0]
    engine.note_off(HELD_KEY, part=HELD_PART)
    engine.render(RINGING_S * RATE_HZ)
    print(f"{seconds / 3600:g} hours: {faults} steps with NaN or silence")
    report(memory_mb, engine.status()["voices"], ending)


def live(seconds: float) -> None:
    with tempfile.TemporaryDirectory() as folder, jack.server(), browser.chromium() as chromium:
        sung = measures.load(data.folder() / "phrases" / "singing-female.wav")[::3]
        singer, take, errors = Path(folder, "singer.wav"), Path(folder, "take.wav"), []
        soundfile.write(singer, np.resize(sung, round(seconds * RATE_HZ / 3)), RATE_HZ // 3)
        options = "--device", "system jack", "--midi", "none", "--http-port", 0, "--record", take
        options += "--input", singer, "--duration", 2 * seconds + 99
        options += "--voices", VOICES, "--part", f"{HELD_PART}=violin"
        with run_player("harmony", *options) as player:
            browser.open_panel(chromium, player.panel_url, errors)
            for name, value in STILL.items():
                player.send(f"/part/{HELD_PART}/param/{name}", value)
            player.send(f"/part/{HELD_PART}/note/on", HELD_KEY, 100)
            began_s, memory_mb, heard = time.monotonic(), [], 0
            for step, actions in enumerate(score(seconds)):
                time.sleep(max(began_s + step * STEP_S - time.monotonic(), 0))
                for part, kind, *values in actions:
                    address = {"note": "note/on", "load": "patch/load"}.get(kind)
                    player.send(f"/part/{part}/{address or 'param/' + values.pop(0)}", *values)
                if step % 80 == 0:
                    memory_mb.append(commands.megabytes(player.process.pid))
                    heard += player.status()["sung_hz"] > 0
            time.sleep(RINGING_S)
            held_frames = soundfile.info(take).frames
            player.send(f"/part/{HELD_PART}/note/off", HELD_KEY)
            time.sleep(5)
            status = player.status()
            browser_errors = list(errors)
        # The limiter turns NaN into silence, where the held note should always sound.
        blocks = soundfile.blocks(take, 16 * 4_096, start=10 * RATE_HZ, stop=held_frames // 16 * 16)
        gaps = sum(int((~block.reshape(-1, 32).any(axis=1)).sum()) for block in blocks)
        ending = soundfile.read(take, start=held_frames - RATE_HZ, stop=held_frames)[0][:, 0]
    print(
        f"{seconds / 60:g} minutes: {gaps} gaps; {status['xruns']} xruns; {status['errors']} OSC "
        f"and {len(browser_errors)} browser errors; singing in {heard} of {len(memory_mb)} looks"
    )
    report(memory_mb, status["voices"], ending)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("way", choices=["live", "offline"])
    parser.add_argument("--minutes", type=float, help="default: 30 live, and 480 offline")
    chosen = parser.parse_args()
    run, minutes = (live, 30) if chosen.way == "live" else (offline, 480)
    run(60 * (chosen.minutes or minutes))
