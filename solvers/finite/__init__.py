"""One given matrix: sampling, belief propagation, noise thresholds and tables of data."""
