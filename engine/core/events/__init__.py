"""Events on their way into the core: their types, the timed queue, and the device's clock."""
