"""One module or package per method, each with a `learn` that returns a `Sampler`."""
