"""Audio analysis, neural networks, training and the model file. Internal."""

__all__: list[str] = []
