"""The paper: threshold graphs, their trees, the ladder of scales, and when it takes over."""
