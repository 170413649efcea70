"""Where an origin gets what is not an item: a folder, or the user's application."""
