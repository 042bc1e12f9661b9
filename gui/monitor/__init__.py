"""The Monitor page: the platform as it is now."""
