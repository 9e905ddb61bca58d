"""Training the tracker's network, on made-up singers and rooms and a few real voices."""
