"""Readers for the files that commands take beside a graph: events and watches."""
