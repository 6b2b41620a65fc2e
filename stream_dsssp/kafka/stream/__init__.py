"""One network's records on their way in, and its commits on their way out."""
