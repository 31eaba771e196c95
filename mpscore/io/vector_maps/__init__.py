"""Polygons, lines and points as maps on a grid."""
