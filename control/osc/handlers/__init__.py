"""The functions that act on OSC messages. Internal."""
