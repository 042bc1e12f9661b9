"""Transports, protocols, the link, gain upload and the virtual platform."""
