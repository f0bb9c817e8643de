"""One parser for each of GMACS's files. They keep its codes and scales, and the line of each value."""
