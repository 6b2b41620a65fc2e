"""The HTTP services beside a cluster: the schema registry and the token endpoint."""
