"""One document, laid out once and then written as HTML or for Word."""
