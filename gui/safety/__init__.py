"""What keeps STOP within reach, and tells the operator when a table may still be armed."""
