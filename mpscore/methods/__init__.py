"""One module or package per method, each with a `learn` that returns what it has `Learned`."""
