"""The OSC 1.0 server, over UDP and TCP. Every address is declared in `addresses.py`."""
