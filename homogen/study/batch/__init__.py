"""Many images, one table."""
