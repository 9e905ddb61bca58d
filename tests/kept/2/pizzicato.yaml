format_version: 1
voice: learned
model: mixed.vapar
parameters:
  articulation: pizzicato
