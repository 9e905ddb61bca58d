"""Training the two networks of separation on generated mixtures. Internal."""
