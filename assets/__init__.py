"""The software-defined assets: one per table, a month to a partition."""
