"""Generate a solver from derived equations, as an object or as a module that needs mpmath alone."""
