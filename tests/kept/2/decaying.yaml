format_version: 1
voice: decaying
model: decaying.vapar
parameters:
  articulation: muted
  latent_1: 1
