format_version: 1
description: A bassoon, from piano to forte
voice: learned
model: bassoon
parameters:
  gain_db: 2.6
  reverb: 0.15
