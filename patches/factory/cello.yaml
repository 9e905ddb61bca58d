format_version: 1
description: A bowed solo cello, from piano to forte
voice: learned
model: cello
parameters:
  gain_db: 1.2
  release_ms: 600 # its recordings end before their notes do
  reverb: 0.2
