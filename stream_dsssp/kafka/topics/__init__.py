"""Finding, creating and checking topics, and their outside ends."""
