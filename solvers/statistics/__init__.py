"""Sums of a function over the eigenvalues, for any spectrum: their mean, their bias and their variance."""
