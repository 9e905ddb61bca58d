"""Training the tracker's network, on simulated singers and rooms and a few recorded voices."""
