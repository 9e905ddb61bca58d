format_version: 1
description: A fingered electric bass
voice: decaying
model: electric-bass
parameters:
  gain_db: 6.4
  pressure_db: 0
