"""Logs that other programs wrote: text tables, LabVIEW, MAVLink and PX4."""
