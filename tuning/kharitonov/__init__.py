"""Robust PID design on the eight Kharitonov plants, after Kumar, Shreesha and Philip."""
