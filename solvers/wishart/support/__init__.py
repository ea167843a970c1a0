"""The bands and edges of the spectrum, from the real solutions of the equations."""
