"""A log's columns: their cells, their headings, their roles and their times."""
