"""From sheets of text to a table's typed rows."""
