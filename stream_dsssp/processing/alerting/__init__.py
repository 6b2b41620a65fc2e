"""Watches, and when each is owed an alert."""
