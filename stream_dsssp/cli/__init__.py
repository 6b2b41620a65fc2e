"""Settings, and one module per command."""
