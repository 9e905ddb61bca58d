"""OSC and MIDI, turned into engine events. Internal: the messages are the interface."""

__all__: list[str] = []
