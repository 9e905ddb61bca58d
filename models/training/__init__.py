"""From recordings to a model. Internal, and the only place that imports torch."""
