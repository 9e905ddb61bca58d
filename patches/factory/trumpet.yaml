format_version: 1
description: A trumpet, from mezzo-forte to forte
voice: learned
model: trumpet
parameters:
  gain_db: 2.3
  reverb: 0.08
