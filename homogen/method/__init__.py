"""What a numerical method provides, and the driver that runs one on a problem."""
