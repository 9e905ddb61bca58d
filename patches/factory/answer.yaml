format_version: 1
description: A violin that plays each phrase back when the singer rests
voice: learned
model: violin
parameters:
  accompany: answer
