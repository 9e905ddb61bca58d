"""Training the spectral autoencoders, which needs torch."""
