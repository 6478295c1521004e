"""Guesses at the reference feeds, from a network model and NYISO's postings. Each has its reason in `review`."""
