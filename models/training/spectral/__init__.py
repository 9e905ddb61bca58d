"""Training of the spectral autoencoders, which needs torch.

Each kind of model has a module of its name, with three functions: `read` turns a file into clips,
`train` turns clips into a model, and `error` describes the model's error on held-out clips.
"""
