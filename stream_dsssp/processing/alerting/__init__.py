"""Watches, and when each needs an alert."""
