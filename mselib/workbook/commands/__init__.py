"""What the commands of `mse` do, but for `mse run`."""
