"""Compiled kernels that make sound. Internal: nothing here is public interface."""

__all__: list[str] = []
