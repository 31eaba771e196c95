"""Measurements of speed, memory and quality, and the figures of the manual."""
