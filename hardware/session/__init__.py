"""The station's side of the protocol, with no I/O, no thread and no clock of its own."""
