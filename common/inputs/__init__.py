"""The front end for every file that a user hands over: bytes to text, text to cells and values."""
