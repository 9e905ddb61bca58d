"""Finding an FM patch that imitates a recorded note."""
