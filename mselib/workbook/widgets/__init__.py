"""The released import paths of what is now in `mselib.widgets`."""
