"""What to do in an hour. Pure: no file, socket, process or clock."""
