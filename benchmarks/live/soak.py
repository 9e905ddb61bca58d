"""A soak test as long as a concert: `live` on JACK with a singer and a panel, or `offline`.

Six parts play more random notes than there are voices, with bends and pedals, and change patch
every few seconds. Live, the notes come by `/note/on`, `/note/play` and `/midi`, beside a flood of
other messages. One more part holds a steady note above them all from start to end, whose tuning is
measured once the others have stopped.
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
from harness.player import Player, run_player
from vapar.engine import Engine
from vapar.engine.engine import commands_of
from vapar.patches.patch import factory_names

PATCHES = [name for name in factory_names() if name not in ("anne", "drone")]
PARTS = 2, 3, 4, 5, 6, 7
HELD_PART, HELD_KEY = 8, 86
STEP_S, RATE_HZ = 0.125, 48_000
STEADY_SETTINGS = dict.fromkeys(("vibrato_cents", "pitch_wander", "reverb"), 0)
RINGING_S = 60  # long enough for every released note to end, even on a harp
VOICES, NOTES_A_STEP = 128, 8
FLOOD_A_STEP = 625  # This makes 5,000 messages a second.


def score(seconds: float) -> Iterator[list[tuple]]:
    """Yield each step's actions, as tuples of a part, a kind of action and its values.

    The last step releases all keys and pedals.
    """
    rng = random.Random(0)
    end_steps: dict[tuple[int, int], int] = {}
    for step in range(round(seconds / STEP_S)):
        actions: list[tuple] = [
            (part, "note", key, 0) for (part, key), end in end_steps.items() if end == step
        ]
        end_steps = {note: end for note, end in end_steps.items() if end > step}
        for _ in range(NOTES_A_STEP):
            part, key = rng.choice(PARTS), rng.randrange(36, 84)
            end_steps[part, key] = step + rng.randrange(1, 24)
            actions += [(part, "note", key, rng.randrange(20, 70))]
        actions += [(part, "set", rng.choice(["bend", "latent_1", "pan"]), rng.uniform(-1, 1))]
        actions += [(part, "set", rng.choice(["breath", "pressure"]), rng.uniform(0.2, 0.6))]
        if step % 8 == 0:
            actions += [(part, "set", "pedal", float(rng.random() < 0.2))]
        if step % 24 == 0:
            actions += [(part, "load", rng.choice(PATCHES))]
        yield actions
    yield [(part, "note", key, 0) for part, key in end_steps] + [
        (p, "set", "pedal", 0) for p in PARTS
    ]


def report(memory_mb: list[float], voices: float, ending: np.ndarray) -> None:
    """Print the memory after the first tenth of the run, the held note's tuning and stuck voices.

    `ending` is the last second of the held note.
    """
    settled_mb = memory_mb[len(memory_mb) // 10 :]
    cents = measures.cents_off(ending, HELD_KEY).mean()
    means = [tenth.mean() for tenth in np.array_split(settled_mb, min(9, len(settled_mb)))]
    print(f"memory in each later tenth, MB: {np.round(means)}")
    print(
        f"memory {memory_mb[0]:.0f} MB at first, "
        f"then {min(settled_mb):.0f} to {max(settled_mb):.0f} "
        f"({max(settled_mb) / min(settled_mb) - 1:.1%}); the held note is {cents:+.3f} cents off; "
        f"{voices:.0f} voices are left"
    )


def run_offline(seconds: float) -> None:
    """Render the score as fast as possible, and count the steps with NaN or silence."""
    engine, memory_mb, faults = Engine(voices=VOICES), [], 0
    for name, value in STEADY_SETTINGS.items():
        engine.set(name, value, part=HELD_PART)
    engine.note_on(HELD_KEY, part=HELD_PART)
    methods: dict[str, Callable] = {
        "note": engine.note_on,
        "set": engine.set,
        "load": engine.load_patch,
    }
    # The buses are read before the limiter, which would hide a NaN.
    output = commands_of(engine).state.outputs[0]
    mixes = [
        np.asarray(output[name][channel])
        for name in ("tone", "noise")
        for channel in ("left", "right")
    ]
    for step, actions in enumerate(score(seconds)):
        for part, kind, *values in actions:
            methods[kind](*values, part=part)
        sound = engine.render(round(STEP_S * RATE_HZ))
        faults += not (sound.std() > 1e-3 and all(np.isfinite(mix).all() for mix in mixes))
        if step % 80 == 0:
            memory_mb.append(commands.resident_mb(os.getpid()))
    ending = engine.render(RINGING_S * RATE_HZ)[-RATE_HZ:, 0]
    engine.note_off(HELD_KEY, part=HELD_PART)
    engine.render(RINGING_S * RATE_HZ)
    print(f"{seconds / 3600:g} hours: {faults} steps with NaN or silence")
    report(memory_mb, engine.status()["voices"], ending)


def send_action(player: Player, part: int, kind: str, *values: object) -> None:
    """Send one of the score's actions. The part decides in which way its notes are sent."""
    prefix = f"/part/{part}"
    if kind == "note" and part % 3 == 0:
        player.send("/midi", 0x8F + part, *values)
    elif kind == "note" and part % 3 == 1:
        player.send(f"{prefix}/note/play", *values, 1.5)
    elif kind == "set":
        player.send(f"{prefix}/param/{values[0]}", values[1])
    else:
        player.send(f"{prefix}/{'note/on' if kind == 'note' else 'patch/load'}", *values)


def run_live(seconds: float) -> None:
    """Play the score over OSC on JACK, and count the gaps, xruns and errors."""
    with tempfile.TemporaryDirectory() as folder, jack.server(), browser.chromium() as chromium:
        sung = measures.load(data.folder() / "phrases" / "singing-female.wav")[::3]
        singer, recording = Path(folder, "singer.wav"), Path(folder, "recording.wav")
        errors: list[str] = []
        soundfile.write(singer, np.resize(sung, round(seconds * RATE_HZ / 3)), RATE_HZ // 3)
        options: list[object] = ["--device", "system jack", "--midi", "none", "--http-port", 0]
        options += ["--record", recording, "--input", singer, "--duration", 2 * seconds + 99]
        options += ["--voices", VOICES, "--part", f"{HELD_PART}=violin"]
        with run_player("harmony", *options) as player:
            browser.open_panel(chromium, player.panel_url, errors)
            for name, value in STEADY_SETTINGS.items():
                player.send(f"/part/{HELD_PART}/param/{name}", value)
            player.send(f"/part/{HELD_PART}/note/on", HELD_KEY, 100)
            start_s, memory_mb, polls = time.monotonic(), [], []
            for step, actions in enumerate(score(seconds)):
                time.sleep(max(start_s + step * STEP_S - time.monotonic(), 0))
                for action in actions:
                    send_action(player, *action)
                for number in range(FLOOD_A_STEP):
                    player.send(f"/part/{PARTS[number % 6]}/param/brightness", number / 5_000)
                if step % 80 == 0:
                    memory_mb.append(commands.resident_mb(player.process.pid))
                    polls.append(player.status())
            # Each xrun delays the singer's file, which may then outlast the score.
            player.send("/param/accompany", "off")
            time.sleep(RINGING_S)
            held_frames = soundfile.info(recording).frames
            player.send(f"/part/{HELD_PART}/note/off", HELD_KEY)
            time.sleep(5)
            status = player.status()
            browser_errors = list(errors)
        # The held note should always sound, so a gap may be a NaN that the limiter silenced.
        blocks = soundfile.blocks(
            recording, 16 * 4_096, start=10 * RATE_HZ, stop=held_frames // 16 * 16
        )
        gaps = sum(int((~block.reshape(-1, 32).any(axis=1)).sum()) for block in blocks)
        ending = soundfile.read(recording, start=held_frames - RATE_HZ, stop=held_frames)[0][:, 0]
    print(
        f"{seconds / 60:g} minutes: {gaps} gaps; {status['xruns']} xruns; {status['errors']} OSC "
        f"and {len(browser_errors)} browser errors; "
        f"singing in {sum(poll['sung_hz'] > 0 for poll in polls)} of {len(polls)} polls; "
        f"{np.median([poll['voices'] for poll in polls]):.0f} voices and a load of "
        f"{np.median([poll['load'] for poll in polls]):.0%} at the median; "
        f"{status['overruns']} overruns, and {status['peak_load']:.0%} in the worst block; "
        f"{status['received']} messages, of which {status['dropped']} were dropped; "
        f"{status['faults']} faults"
    )
    report(memory_mb, status["voices"], ending)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=["live", "offline"])
    parser.add_argument("--minutes", type=float, help="default: 30 live, and 480 offline")
    arguments = parser.parse_args()
    run, minutes = (run_live, 30) if arguments.mode == "live" else (run_offline, 480)
    run(60 * (arguments.minutes or minutes))
