"""Measures and transforms of training images, for the methods and for judging their results."""
