"""The checks of `typelab doctor`."""
