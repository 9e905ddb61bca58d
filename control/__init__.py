"""Remote control: OSC, MIDI, the web panel and the follower, turned into engine events.

The package is internal. Its public interface is the messages that it accepts.
"""

__all__: list[str] = []
