format_version: 1
description: An alto saxophone, from piano to forte
voice: learned
model: alto-sax
parameters:
  gain_db: 2.3
  reverb: 0.12
