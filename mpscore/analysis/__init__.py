"""Statistics of ensembles, and measures of their quality."""
