"""OSC 1.0, over UDP and TCP."""
