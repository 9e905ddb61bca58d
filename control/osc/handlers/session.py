"""The handlers for songs, MIDI learn, status and subscriptions."""

from ....engine.engine import whole_number
from ....patches.routes import Route
from .. import packets
from ..network import Peer
from ..request import Request

_MAX_PORT = 65_535


def select_song(request: Request) -> None:
    """Play the song with this name or number."""
    request.context.router.programs.select_song(request.arguments[0], request.part_index)


def query_song(request: Request) -> bytes:
    """Reply with the present song's number and name, or with 0 and "" if there is none."""
    programs = request.context.router.programs
    if (index := programs.song_index) is None:
        return packets.encode("/song.reply", 0, "")
    return packets.encode("/song.reply", index + 1, programs.songs[index].name)


def step_song(step: int, request: Request) -> None:
    """Move `step` songs through the set list."""
    if request.arguments != [0]:  # A button sends 0 when it is released.
        request.context.router.programs.step_song(step, request.part_index)


def learn_controller(request: Request) -> None:
    """Start MIDI learn for a parameter or, with no arguments, cancel it."""
    learner = request.context.router.learner
    if not request.arguments:
        learner.cancel(request.part_index)
        return

    def confirm(mapping: Route) -> None:
        request.server.reply(packets.encode("/learned", request.part, *mapping[:2]), request.peer)

    name, *value_range = request.arguments
    learner.learn(request.part_index, name, value_range or None, confirm)


def forget_controllers(request: Request) -> None:
    """Remove a parameter's MIDI mappings."""
    request.context.router.learner.forget(request.part_index, request.arguments[0])


def report_status(request: Request) -> bytes:
    """Reply with the figures of the engine, the server and any singer, each after its name."""
    singer = request.context.follower.status() if request.context.follower else {}
    figures = {**request.engine.status(), **request.server.counts(), **singer}
    # These go last, so that a client which reads the others by position finds them unmoved.
    last = [(name, figures.pop(name)) for name in ("faults", "overruns", "peak_load")]
    pairs = [*figures.items(), *last]
    return packets.encode("/status.reply", *(item for pair in pairs for item in pair))


def sync(request: Request) -> bytes:
    """Reply `/synced` with any id. The dispatcher has already waited for the file tasks."""
    ids = [whole_number(value, "the id", -(2**31), 2**31 - 1) for value in request.arguments]
    return packets.encode("/synced", *ids)


def set_reply_port(request: Request) -> None:
    """Redirect the sender's replies to a port on its host or, with 0, stop doing so."""
    port = whole_number(request.arguments[0], "the port", 0, _MAX_PORT)
    request.server.set_reply_port(request.peer, port)


def subscribe(topic: str, request: Request) -> None:
    """Start sending a topic to the sender."""
    request.server.subscriptions.add(topic, _subscriber(request))


def unsubscribe(topic: str, request: Request) -> None:
    """Stop sending a topic to the sender."""
    request.server.subscriptions.remove(topic, _subscriber(request))


def _subscriber(request: Request) -> Peer:
    """Return the given port on the sender's host, or else the peer that gets its replies."""
    if request.arguments:
        return request.peer.at_port(whole_number(request.arguments[0], "the port", 1, _MAX_PORT))
    return request.server.reply_peer(request.peer)
