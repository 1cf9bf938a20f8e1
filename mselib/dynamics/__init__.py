"""What stocks share: recruitment curves, AR(1) errors, lengths, trials, and how a stock is observed."""
