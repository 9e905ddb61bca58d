"""Training of the networks that predict FM patches. The training itself needs torch."""
