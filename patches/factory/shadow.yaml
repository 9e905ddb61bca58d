format_version: 1
description: A violin on the singer's contour
voice: learned
model: violin
parameters:
  accompany: shadow
  release_ms: 160
