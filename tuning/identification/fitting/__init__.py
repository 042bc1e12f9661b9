"""The numerical fit of a platform's parameters to windows of a log."""
