"""What the source sends."""
