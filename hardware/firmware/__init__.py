"""The platform's own firmware: C sources, and what writes them out for the Arduino tools."""
