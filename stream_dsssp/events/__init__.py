"""What is on the wire: events, incidents and alerts, and their encodings. No I/O."""
