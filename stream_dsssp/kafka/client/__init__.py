"""aiokafka, made to start, stop and fail in known ways."""
