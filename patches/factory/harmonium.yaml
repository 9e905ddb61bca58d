format_version: 1
description: A harmonium
voice: learned
model: harmonium
parameters:
  gain_db: 1.0
  reverb: 0.15
