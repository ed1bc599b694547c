"""What the inspector shows for a source, for a station, and for the whole model."""
