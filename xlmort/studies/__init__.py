"""One module per study: inputs and settings in, a Result out."""
