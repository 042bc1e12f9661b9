"""MAVLink as both ends speak it: names, frames, signing, and telemetry as samples."""
