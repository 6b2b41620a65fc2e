"""Street maps: who may drive where, named places, and road feeds."""
