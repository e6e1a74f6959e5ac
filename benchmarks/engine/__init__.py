"""What a caller feels, whatever the model."""
