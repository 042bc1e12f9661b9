"""The window. Qt lives here and nowhere else; mathematics and parsing live elsewhere."""
