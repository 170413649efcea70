"""Users' own policies: from a file, as a function, or from an installed package."""
