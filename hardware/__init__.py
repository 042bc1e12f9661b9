"""Transports, protocols, the link, gain upload and the virtual platform."""

import resources.moved_modules  # noqa: F401 (it keeps the released import paths working)
