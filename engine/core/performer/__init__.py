"""From keys, pedals and the accompanist to notes: when each starts, changes key and ends.

All of it runs on the audio thread.
"""
