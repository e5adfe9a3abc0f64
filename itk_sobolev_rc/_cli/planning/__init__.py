"""Complete the user's settings from an image or a model."""
