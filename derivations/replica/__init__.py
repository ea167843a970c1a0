"""From an action to its equations: the saddle point, the ansatz and the `Derivation`."""
