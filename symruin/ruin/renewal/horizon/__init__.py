"""Ruin by a finite time in the classical and renewal models."""
