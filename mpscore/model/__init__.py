"""The objects that the other packages pass around."""
