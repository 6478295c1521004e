"""Statements, and the store that keeps them."""
