"""What is special to eqs. 81-84: their real-axis form, edge laws, exact edges and belief propagation."""
