"""Live audio: devices, their streams and the recorder. The package is internal."""
