format_version: 1
description: A harmonium
voice: learned
model: harmonium
parameters:
  gain_db: 0.6
  reverb: 0.15
