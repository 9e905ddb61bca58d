"""The HTTP server, which serves OSCQuery at / and the browser panel at /panel/."""
