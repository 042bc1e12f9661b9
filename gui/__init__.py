"""The desktop window. Only this package uses Qt, and it holds no mathematics or parsing."""
