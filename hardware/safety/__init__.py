"""The rules for arming a table, checking its signs and leaving it stopped."""
