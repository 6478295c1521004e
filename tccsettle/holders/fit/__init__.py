"""Shift factors from postings alone, as arrays."""
