"""The Papers page, which compares the papers' printed values with Slewdeck's."""
