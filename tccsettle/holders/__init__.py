"""A holder's tools: payments, costs and the constraints behind them."""
