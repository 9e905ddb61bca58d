"""The live pitch tracker. It hears only the past, and allocates nothing."""
