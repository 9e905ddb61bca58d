"""What a client holds down, so that it can be let go when the client vanishes."""

from typing import Any

from ..osc.backlog import PART
from ..osc.packets import Message

_MOST = 4_096
_PEDALS = ("/param/pedal", "/param/sostenuto")


class Held:
    def __init__(self) -> None:
        self._endings: dict[object, Message] = {}

    def note(self, message: Message) -> None:
        """Call with each message that the client sends."""
        address, given, _ = message
        if address.endswith("/midi"):
            self._midi(message, list(given[0]) if given and isinstance(given[0], bytes) else given)
            return
        part, note, kind = address.rpartition("/note/")
        own = (prefixed[1] if (prefixed := PART.fullmatch(address)) else part) or "1"
        if address.endswith(_PEDALS) and given:
            self._keep(address, given[0] != 0, message._replace(arguments=[0]))
        elif note and kind == "off" and given:
            self._endings.pop((own, given[-1], len(given) > 1), None)
        elif note and kind in ("on", "hz") and len(given) > 1:
            ending = message._replace(arguments=[given[0], 0, *given[2:]])
            key = own, given[2] if given[2:] else given[0], len(given) > 2
            self._keep(key, given[1] != 0, ending)

    def _midi(self, message: Message, data: list[Any]) -> None:
        if len(data) >= 3 and isinstance(data[0], int | float) and 0x80 <= data[0] < 0xC0:
            kind, channel = divmod(int(data[0]), 16)
            if kind in (8, 9) or (kind == 11 and data[1] in (64, 66)):
                ending = message._replace(arguments=[data[0], data[1], 0])
                self._keep((kind == 11, channel, data[1]), kind != 8 and data[2] != 0, ending)

    def _keep(self, key: object, is_down: bool, ending: Message) -> None:
        self._endings.pop(key, None)
        if is_down:
            self._endings[key] = ending
        if len(self._endings) > _MOST:  # far more than can sound
            del self._endings[next(iter(self._endings))]

    def endings(self) -> list[Message]:
        return list(self._endings.values())
