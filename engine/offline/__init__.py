"""Rendering without a device, as fast as the machine allows. The package is internal."""
