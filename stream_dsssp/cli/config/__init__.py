"""Settings from variables and the config file."""
