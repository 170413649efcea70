"""The grid's carbon intensity: files to series, those to years, and a year to each router."""
