"""Analysis, networks, training and the model file. Internal: nothing here is public interface."""

__all__: list[str] = []
