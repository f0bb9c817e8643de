"""How the tape declines a graph."""


class Unsupported(NotImplementedError):
    """The graph has something that the tape cannot work out exactly. The message names it."""
