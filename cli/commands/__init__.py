"""One module for each subcommand of `vapar`. Internal."""
