"""Live audio: devices, their streams and the recorder. Internal."""
