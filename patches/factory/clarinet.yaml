format_version: 1
description: A clarinet
voice: learned
model: clarinet
parameters:
  gain_db: 2.2
  reverb: 0.15
