"""How the core's threads meet without locks: atomics, rings, decoder jobs and the render pool."""
