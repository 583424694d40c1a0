"""Numerical methods on balls and floats. Nothing here knows SymPy or insurance."""
