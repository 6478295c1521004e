"""Times tccsettle and its peers. `make bench` runs it, and docs/performance.md holds the figures."""
