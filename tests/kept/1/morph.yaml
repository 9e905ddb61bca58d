format_version: 1
voice: morph
model: blend.vapar
parameters: {morph: 0.5}
