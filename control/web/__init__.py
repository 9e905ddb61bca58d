"""The HTTP server: OSCQuery at /, and the panel at /panel/."""
