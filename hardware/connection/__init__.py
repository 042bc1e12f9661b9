"""A live link to a platform, with its threads and buffers, and uploads over it."""
