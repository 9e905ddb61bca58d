format_version: 1
description: A low male voice on the vowel a
voice: learned
model: voice
parameters:
  gain_db: 2.6
  reverb: 0.15
