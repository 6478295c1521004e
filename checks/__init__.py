"""The gates: Great Expectations suites and cross-checks for feeds, accounting checks for results."""
