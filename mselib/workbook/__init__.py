"""Study files, stages, the store and the command line."""
