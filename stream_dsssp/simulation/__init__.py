"""Workloads, the verifier and the demo."""
