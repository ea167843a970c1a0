"""Random-matrix expressions, their linear pencil, and the average over the disorder."""
