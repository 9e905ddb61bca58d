"""Autoencoders of whole spectra: the ANNe effect, the CANNe synthesizer and the morph."""
