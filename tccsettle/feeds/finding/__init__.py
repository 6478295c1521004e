"""Which files are a feed's, and whether any other could matter."""
