"""What to do in an hour. This package is pure: it uses no file, socket, process or clock."""
