"""Records that were not written for us: other field names, envelopes and schemas."""
