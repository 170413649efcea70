"""Tables and charts, as self-contained HTML pages, image files and CSV."""
