format_version: 1
voice: spectral
model: canne.vapar
contour: {seconds: 0.1, points: [-1, 0]}
