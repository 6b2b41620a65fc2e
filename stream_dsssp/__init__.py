"""Shortest-path distances that keep up with a changing network."""
