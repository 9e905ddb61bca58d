"""The handlers for songs, MIDI learn, status and subscriptions."""

from collections.abc import Callable

from ....engine.engine import whole_number
from ....patches.routes import Route
from .. import packets
from ..request import Call


def song(call: Call) -> bytes | None:
    programs = call.context.router.programs
    if call.expect(0, 1, "a song's name or number, or nothing to ask"):
        programs.select_song(call.arguments[0], call.index)
        return None
    if programs.song_index is None:
        return packets.encode("/song.reply", 0, "")
    return packets.encode(
        "/song.reply", programs.song_index + 1, programs.songs[programs.song_index].name
    )


def step(songs: int) -> Callable[[Call], None]:
    def handler(call: Call) -> None:
        if call.arguments != [0]:  # a button sends 0 when it is let go
            call.context.router.programs.step_song(songs, call.index)

    return handler


def learn(call: Call) -> None:
    knobs, index = call.context.router.cc_map, call.index
    if not call.expect(0, 3, "a parameter's name and an optional range, or nothing to cancel"):
        knobs.learning.pop(index, None)
        return

    def confirm(mapping: Route) -> None:
        call.session.reply(packets.encode("/learned", call.part, *mapping[:2]), call.peer)

    knobs.learn(index, call.arguments[0], call.arguments[1:] or None, confirm)


def forget(call: Call) -> None:
    call.context.router.cc_map.forget(call.index, call.name("a parameter's name"))


def status(call: Call) -> bytes:
    singer = call.context.follower.status() if call.context.follower else {}
    pairs = {**call.engine.status(), **call.session.counts(), **singer}.items()
    return packets.encode("/status.reply", *(item for pair in pairs for item in pair))


def sync(call: Call) -> bytes:
    ids = [
        whole_number(n, "the id", -(2**31), 2**31 - 1) for n in call.expect(0, 1, "an optional id")
    ]
    return packets.encode("/synced", *ids)


def reply_port(call: Call) -> None:
    port = call.expect(1, 1, "a port, or 0 for the sender's own")[0]
    call.session.redirect(call.peer, whole_number(port, "the port", 0, 65_535))


def subscription(call: Call) -> None:
    *_, topic, action = call.address.split("/")
    peer = call.session.recipient(call.peer)
    if ports := call.expect(0, 1, "an optional port"):
        peer = call.peer.at_port(whole_number(ports[0], "the port", 1, 65_535))
    subscriptions = call.session.subscriptions
    (subscriptions.add if action == "subscribe" else subscriptions.remove)(topic, peer)
