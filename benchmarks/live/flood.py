"""An OSC flood on JACK, beside an empty callback; then the highest rate that loses nothing.

One message in 50 starts or ends a note, and the rest move controls.
"""

import contextlib
import math
import time

import numpy as np
from pythonosc.osc_message_builder import build_msg

from harness import empty, jack
from harness.player import OscClient, run_player

RATE_HZ, SECONDS, TURNS = 20_000, 30, 6
RATES_HZ = (30_000, 40_000, 50_000, 60_000, 80_000, 100_000, 150_000, 200_000, 300_000)
_CONTROLS = ("/param/pan", "/latent", "/param/bend", "/part/2/param/morph")


def packets() -> list[bytes]:
    made = []
    for count in range(1_000):
        if count % 50 == 0:
            made.append(build_msg("/note/on", [55 + count // 100, 0 if count % 100 else 90]).dgram)
        else:
            made.append(build_msg(_CONTROLS[count % 4], math.sin(count / 159)).dgram)
    return made


def flood(port: int, rate_hz: int, seconds: float) -> float:
    """In a burst each millisecond. Returns how long it took."""
    client, cycle, began_s = OscClient(port), packets(), time.perf_counter()
    burst = rate_hz // 1000
    for step in range(round(1000 * seconds)):
        time.sleep(max(began_s + step / 1000 - time.perf_counter(), 0))
        for count in range(step * burst, (step + 1) * burst):
            client.socket.send(cycle[count % len(cycle)])
    return time.perf_counter() - began_s


def measure(rate_hz: int, seconds: float, device: str) -> dict[str, float]:
    with run_player("--device", device, "--midi", "none") as player:
        time.sleep(0.5)
        before, sending_s = player.status(), flood(player.port, rate_hz, seconds)
        time.sleep(0.3)
        counts = {name: value - before[name] for name, value in player.status().items()}
        time.sleep(2)
        return {**counts, "voices": player.status()["voices"], "seconds": sending_s}


def main() -> None:
    with jack.server():
        turns, empty_xruns = [], []
        for _ in range(TURNS):
            turns.append(measure(RATE_HZ, SECONDS / TURNS, "system jack"))
            with contextlib.ExitStack() as stack:
                # The same flood goes to an engine on the null device, for the same load.
                player = stack.enter_context(run_player("--device", "null", "--midi", "none"))
                xruns = stack.enter_context(empty.counting_xruns())
                flood(player.port, RATE_HZ, SECONDS / TURNS)
                empty_xruns.append(xruns())
        total = {name: sum(turn[name] for turn in turns) for name in turns[0]}
        print(f"Vapar: {total['xruns']} xruns {np.array([turn['xruns'] for turn in turns])}")
        print(f"empty callback: {sum(empty_xruns)} xruns {np.array(empty_xruns)}")
        print(_counts(total, RATE_HZ * SECONDS, TURNS))
        for rate_hz in RATES_HZ:
            counts = measure(rate_hz, 5, "system jack")
            sent = f"{rate_hz} a second, sent in {counts['seconds']:.1f} s"
            print(f"{sent}: {_counts(counts, 5 * rate_hz, 1)}")
        empty.let_go()


def _counts(counts: dict[str, float], sent: int, questions: int) -> str:
    return (
        f"{counts['received'] - questions} of {sent} received, {counts['merged']} merged, "
        f"{counts['dropped']} dropped; {counts['voices']} voices left; {counts['xruns']} xruns"
    )


if __name__ == "__main__":
    main()
