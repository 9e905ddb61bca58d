format_version: 1
description: A shehnai, the North Indian double reed
voice: learned
model: shehnai
parameters:
  gain_db: 0.1
  reverb: 0.15
