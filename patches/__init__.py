"""The parameter table, patch files, tunings, scales and the factory patches.

The package is internal. Its file formats are the public interface.
"""

__all__: list[str] = []
