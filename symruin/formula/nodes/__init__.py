"""Our SymPy nodes, for quantities that have no elementary form."""
