"""The parameter table, patch files and factory patches. Internal: the files are the interface."""

__all__: list[str] = []
