"""The steps of a settlement. Each takes a month's tables and returns new tables; none reads or writes a file."""
