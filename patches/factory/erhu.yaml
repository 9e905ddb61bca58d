format_version: 1
description: An erhu, the Chinese two-stringed fiddle
voice: learned
model: erhu
parameters:
  gain_db: 0.8
  reverb: 0.2
