"""Training learned instruments and spectral models from recordings. Internal.

Several modules here import torch, as do `matching.training` and `tracking.training`. Playing a
model never needs torch, so other code imports those modules only when it is about to train.
"""
