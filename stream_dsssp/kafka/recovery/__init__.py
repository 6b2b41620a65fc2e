"""Rebuilds the state that was last committed."""
