"""Two-point statistics: how far a datum speaks for its surroundings, and how much a site may differ from its image."""
