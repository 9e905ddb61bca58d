"""Count xruns on JACK under an OSC flood, and find the highest message rate that loses nothing.

An empty callback under the same flood is the baseline. One message in 50 starts or ends a note,
and the rest move controls.
"""

import contextlib
import math
import time

import numpy as np
from pythonosc.osc_message_builder import build_msg

from harness import empty_callback, jack
from harness.player import OscClient, run_player

MESSAGES_HZ, SECONDS, TURNS = 20_000, 30, 6
SWEEP_MESSAGES_HZ = (30_000, 40_000, 50_000, 60_000, 80_000, 100_000, 150_000, 200_000, 300_000)
_CONTROLS = ("/param/pan", "/latent", "/param/bend", "/part/2/param/morph")


def message_cycle() -> list[bytes]:
    """Return the 1,000 encoded messages that the flood repeats."""
    packets = []
    for count in range(1_000):
        if count % 50 == 0:
            packets.append(
                build_msg("/note/on", [55 + count // 100, 0 if count % 100 else 90]).dgram
            )
        else:
            packets.append(build_msg(_CONTROLS[count % 4], math.sin(count / 159)).dgram)
    return packets


def flood(port: int, messages_hz: int, seconds: float) -> float:
    """Send messages in one burst each millisecond, and return how many seconds that took."""
    client, cycle = OscClient(port), message_cycle()
    start_s = time.perf_counter()
    burst = messages_hz // 1000
    for step in range(round(1000 * seconds)):
        time.sleep(max(start_s + step / 1000 - time.perf_counter(), 0))
        for count in range(step * burst, (step + 1) * burst):
            client.socket.send(cycle[count % len(cycle)])
    return time.perf_counter() - start_s


def measure(messages_hz: int, seconds: float, device: str) -> dict[str, float]:
    """Flood a new `vapar play`, and return how much each number in its status rose.

    The result also has the `voices` that are left afterwards, and the `seconds` of sending.
    """
    with run_player("--device", device, "--midi", "none") as player:
        time.sleep(0.5)
        before, sending_s = player.status(), flood(player.port, messages_hz, seconds)
        time.sleep(0.3)
        counts = {name: value - before[name] for name, value in player.status().items()}
        time.sleep(2)
        return {**counts, "voices": player.status()["voices"], "seconds": sending_s}


def main() -> None:
    """Alternate Vapar with the empty callback, and then raise the message rate in steps."""
    with jack.server():
        turns, empty_xruns = [], []
        for _ in range(TURNS):
            turns.append(measure(MESSAGES_HZ, SECONDS / TURNS, "system jack"))
            with contextlib.ExitStack() as stack:
                # The same flood goes to an engine on the null device, for the same load.
                player = stack.enter_context(run_player("--device", "null", "--midi", "none"))
                xruns = stack.enter_context(empty_callback.counting_xruns())
                flood(player.port, MESSAGES_HZ, SECONDS / TURNS)
                empty_xruns.append(xruns())
        total = {name: sum(turn[name] for turn in turns) for name in turns[0]}
        print(f"Vapar: {total['xruns']} xruns {np.array([turn['xruns'] for turn in turns])}")
        print(f"empty callback: {sum(empty_xruns)} xruns {np.array(empty_xruns)}")
        print(describe_counts(total, MESSAGES_HZ * SECONDS, TURNS))
        for messages_hz in SWEEP_MESSAGES_HZ:
            counts = measure(messages_hz, 5, "system jack")
            sent = f"{messages_hz} a second, sent in {counts['seconds']:.1f} s"
            print(f"{sent}: {describe_counts(counts, 5 * messages_hz, 1)}")
        empty_callback.disconnect()


def describe_counts(counts: dict[str, float], sent: int, status_queries: int) -> str:
    """Return one line about a flood's outcome. The status queries do not count as received."""
    return (
        f"{counts['received'] - status_queries} of {sent} received, {counts['merged']} merged, "
        f"{counts['dropped']} dropped; {counts['voices']} voices left; {counts['xruns']} xruns"
    )


if __name__ == "__main__":
    main()
