"""Keeping the wanted MIDI inputs open, as they are unplugged and plugged in again."""

import contextlib
import re
import time
from collections.abc import Callable, Sequence
from typing import Any

from ...base.errors import VaparError, unknown_name_error
from ...engine.devices import jack
from . import backends
from .port import Port
from .receiver import MidiReceiver
from .router import MidiRouter

VIRTUAL, NONE = "virtual", "none"
_RETRY_S = 1.0
_NUMBERS = re.compile(r" \d+:\d+$")  # ALSA may give a device others when it returns

_Key = tuple[str, str | None]  # a system, and an input's name or None for the virtual port


class MidiInputs:
    """The named ports or, given no names, a virtual port and every input that is connected.

    Only the main thread may call it.
    """

    def __init__(self, names: Sequence[str]) -> None:
        wanted = [name for name in dict.fromkeys(names) if name.lower() != NONE]
        self._finders: dict[str, Any] = backends.working() if wanted or not names else {}
        self._systems = list(self._finders)
        self._ports: dict[_Key, Port] = {}
        self._receivers: dict[_Key, MidiReceiver] = {}  # with zones and ranges, they outlast ports
        self._desk: MidiRouter | None = None
        self._tell: Callable[[str], None] = lambda _: None
        self._tried_s: dict[_Key | str, float] = {}
        self._everything, self._named = not names, set[_Key]()
        try:
            for name in wanted:
                if name.lower() == VIRTUAL and backends.IS_WINDOWS:
                    raise VaparError("Windows has no virtual MIDI ports; name one from loopMIDI")
                key = (self._systems[0], None) if name.lower() == VIRTUAL else self._find(name)
                self._named.add(_lasting(key))
                if key not in self._ports:
                    self._ports[key] = Port(*key)
        except VaparError:
            self.close()
            raise
        if backends.JACK in self._finders:
            jack.watch(self._lose_jack)
        self.poll()

    @property
    def names(self) -> list[str]:
        return [_title(key) for key in self._ports]

    def start(self, desk: MidiRouter, tell: Callable[[str], None]) -> None:
        self._desk, self._tell = desk, tell
        for key in self._ports:
            self._serve(key)

    def _serve(self, key: _Key) -> None:
        if self._desk:
            # Twins differ only in their numbers, and each needs a receiver of its own.
            twin = any(other != key and _lasting(other) == _lasting(key) for other in self._ports)
            if twin or _lasting(key) not in self._receivers:
                self._receivers[key] = MidiReceiver(self._desk, _title(key))
            else:
                self._receivers[key] = self._receivers[_lasting(key)]
            self._receivers.setdefault(_lasting(key), self._receivers[key])
            self._ports[key].start(self._receivers[key], self._tell)

    def poll(self) -> None:
        """Call often. Asking a client that stays open costs little, and leaks nothing."""
        jack.sweep()
        for system in self._systems:
            if system not in self._finders and self._is_time(system):
                self._regain(system)
        present = [key for key in self._present() if self._is_wanted(key)]
        for key in [key for key in self._ports if key not in present]:
            self._drop(key)
        for key in present:
            if key not in self._ports and self._is_time(key):
                with contextlib.suppress(VaparError):  # it is busy
                    self._ports[key] = Port(*key)
                    del self._tried_s[key]
                    self._serve(key)
                    self._tell(f"MIDI from {_title(key)}.")
        for key, port in self._ports.items():
            if port.has_lapsed():
                self._receivers[key].let_go()
                self._tell(f"{_title(key)} has fallen silent, so its notes end.")

    def _is_time(self, key: _Key | str) -> bool:
        due = key not in self._tried_s or time.monotonic() - self._tried_s[key] > _RETRY_S
        if due:
            self._tried_s[key] = time.monotonic()
        return due

    def _present(self) -> list[_Key]:
        hosts = [] if backends.IS_WINDOWS else self._systems[:1]  # which has no virtual ports
        keys: list[_Key] = [(system, None) for system in hosts if system in self._finders]
        for system, finder in self._finders.items():
            try:
                keys += [(system, name) for name in backends.inputs(finder) if name]
            except Exception:  # RtMidi's own, if a port goes while it lists them
                keys += [key for key in self._ports if key[0] == system and key[1]]
        return keys

    def _is_wanted(self, key: _Key) -> bool:
        if not self._everything:
            return _lasting(key) in self._named
        # A Through port, or a bridge to a second system, would repeat what another port brings.
        return key[0] == self._systems[0] and "through" not in (key[1] or "").lower()

    def _drop(self, key: _Key) -> None:
        self._ports.pop(key).close()
        if key in self._receivers:
            self._receivers[key].let_go()
        self._tell(f"{_title(key)} has gone, so its notes end. It will play when it returns.")

    def _lose_jack(self) -> None:
        for key in [key for key in self._ports if key[0] == backends.JACK]:
            self._drop(key)
        if finder := self._finders.pop(backends.JACK, None):
            finder.delete()

    def _regain(self, system: str) -> None:
        if finder := backends.client(system, f"{backends.OWN_NAME} finder"):
            self._finders[system] = finder
            jack.watch(self._lose_jack)

    def _find(self, wanted: str) -> _Key:
        inputs = [(system, name) for system, name in self._present() if name]
        exact = [key for key in inputs if key[1] == wanted]
        found = exact or [key for key in inputs if wanted.lower() in key[1].lower()]
        if not found:
            names = [VIRTUAL, NONE, *(name for _, name in inputs)]
            raise unknown_name_error("MIDI port", wanted, names, "`vapar devices` lists them")
        if len(found) > 1 and not exact:
            choices = ", ".join(repr(name) for _, name in found)
            raise VaparError(f"several MIDI ports match {wanted!r}; name one of {choices}")
        return found[0]

    def close(self) -> None:
        while self._ports:
            self._ports.popitem()[1].close()
        while self._finders:
            self._finders.popitem()[1].delete()


def _lasting(key: _Key) -> _Key:
    return key[0], key[1] and _NUMBERS.sub("", key[1])


def _title(key: _Key) -> str:
    return key[1] or f"{backends.OWN_NAME} (virtual)"
