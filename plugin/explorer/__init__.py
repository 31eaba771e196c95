"""The panel for looking through ensembles and summaries. It reads files by itself, with GDAL and without numpy."""
