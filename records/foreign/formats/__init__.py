"""A reader for each kind of file that another program writes."""
