"""One reader per file format. Each makes a draft of the graph."""
