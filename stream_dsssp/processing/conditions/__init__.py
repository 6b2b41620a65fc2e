"""What events have said about the network: weights, links and incidents."""
