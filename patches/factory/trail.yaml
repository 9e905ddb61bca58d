format_version: 1
description: A violin a moment behind the singer, which holds its note through a breath
voice: learned
model: violin
parameters:
  accompany: trail
