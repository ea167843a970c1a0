"""The solver of any derived model.

`runtime` follows the physical root along the real axis, and needs mpmath alone. The modules beside it feed it
a model's generated equations, values and laws, and add what needs NumPy: many points at once, and samples.
"""
