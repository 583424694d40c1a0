"""Exact algebra. Nothing here knows insurance."""
