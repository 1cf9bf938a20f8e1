"""The stepper and the explorer: notebook widgets over the one closed loop."""
