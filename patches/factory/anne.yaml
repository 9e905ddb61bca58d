format_version: 1
description: The autoencoder effect, fully wet and neutral, on a file or the microphone
effect: anne
parameters:
  effect_microphone: 1
