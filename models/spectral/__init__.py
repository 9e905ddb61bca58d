"""Autoencoders of whole spectra: an effect, a synthesizer and a morph."""
