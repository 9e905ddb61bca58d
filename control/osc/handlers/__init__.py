"""The functions that act on OSC messages, on the server's thread. Internal.

The row in `addresses.py` has already checked how many arguments there are, and which are strings.
A handler, or the engine, checks the values and raises VaparError, which the sender gets as /error.
"""
