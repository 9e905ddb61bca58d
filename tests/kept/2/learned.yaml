format_version: 1
voice: learned
model: inet.vapar
parameters:
  articulation: sustain
  brightness: 0.5
  phrasing: "off"
  reverb: 0
