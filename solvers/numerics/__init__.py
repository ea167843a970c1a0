"""Arithmetics, exact numbers, points, limits and errors."""
