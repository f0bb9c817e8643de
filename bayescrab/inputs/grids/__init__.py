"""The steps from a grid of cells, as someone typed it, to a table. Whatever a step passes over, it names."""
