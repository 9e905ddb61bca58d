"""The live pitch tracker. It is causal, and its kernels run on the audio thread without allocating.

"Microphone" is the input that holds the singer. "Reference" is the engine's own output, and "echo"
is what comes back of the reference from the loudspeakers into the microphone.
"""
