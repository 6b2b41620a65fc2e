"""From the bytes of a file, however it was saved, to rows, cells and numbers."""
