"""The scripts that learn the priors of `auto`, with their training data and development sets."""
