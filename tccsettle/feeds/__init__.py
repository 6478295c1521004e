"""The input feeds: their definitions, and the one layer that reads them."""
