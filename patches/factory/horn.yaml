format_version: 1
description: A French horn
voice: learned
model: horn
parameters:
  gain_db: 2.3
  reverb: 0.2
