"""One module for each format of `mse export`. Each has `write(book, writer)`."""
