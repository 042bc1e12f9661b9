"""Plants, control laws, the batch simulator, step metrics and linearisation."""

import resources.moved_modules  # noqa: F401 (it keeps the released import paths working)
