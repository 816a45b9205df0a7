"""Sessions in the formats from which labs publish."""
