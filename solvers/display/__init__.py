"""Numbers as text, plots, and rich output for Jupyter."""
