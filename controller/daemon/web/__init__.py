"""The HTTP face: the API, the metrics and the page, and the client that commands use."""
