"""The synthesis kernels: harmonic, noise, FM and spectral. Internal.

Unless a docstring says otherwise, a function here is compiled, allocates nothing, and may run on
any thread that has sole use of the records passed to it. The `prepare` functions are plain Python
and allocate, so they must be called before the audio thread starts to use a record.

A `Scratch` record is working memory for one thread, which all the voices on that thread share.
A phase in turns is a phase in cycles: one turn is 2 pi radians.
"""

__all__: list[str] = []
