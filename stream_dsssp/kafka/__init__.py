"""Kafka clients, the batch loop, checkpoints, recovery and the worker group."""
