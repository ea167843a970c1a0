"""The tuned solver of eqs. 81-84."""
