"""The numbers that `compare` gives for an ensemble, and their labels."""

MEASURES = {
    "pattern": "Pattern divergence",
    "histogram_error": "Pattern histogram error",
    "proportion_error": "Proportion error",
    "variogram_error": "Variogram error",
    "connectivity_error": "Connectivity error",
    "copy": "Copied fraction",
    "spread": "Spread",
    "hausdorff": "Modified Hausdorff distance",
    "wells_honoured": "Fraction of wells honoured",
    "well_bias": "Bias around a well",
    "anodi_between": "ANODI between",
    "anodi_within": "ANODI within",
    "anodi_total": "ANODI total",
    "anodi_cluster_between": "ANODI between, by clusters",
    "anodi_cluster_within": "ANODI within, by clusters",
    "anodi_cluster_total": "ANODI total, by clusters",
    "copy_medium": "Copied fraction of medium windows",
    "copy_small": "Copied fraction of small windows",
    "volume_spread": "Spread of volumes",
}
