format_version: 1
description: Two violins on the scale, a third above the singer and a fourth below
voice: learned
model: violin
parameters:
  accompany: harmony
  release_ms: 200
