"""The compiled core: all that runs inside the audio callback, and the threads that serve it.

The top files hold the entry points and the block loop. Each folder imports only from those that
follow it here: `performer`, `notes`, `kinds`, `mixer`, `modulation`, `events`, `threads`.

Each module's docstring names the thread that runs its kernels, and a function that runs on another
thread says so. A plain Python function, with no numba decorator, runs on a control thread and may
allocate. Offline, the thread that calls `Engine.render` is the audio thread.
"""
