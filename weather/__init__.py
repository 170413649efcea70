"""Weather files in, watts out."""
