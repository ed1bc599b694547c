"""The Model page: the network editor."""
