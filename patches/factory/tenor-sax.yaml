format_version: 1
description: A tenor saxophone, from piano to forte
voice: learned
model: tenor-sax
parameters:
  gain_db: 2.2
  reverb: 0.12
