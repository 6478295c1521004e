"""The auction model of 19.8, on HiGHS: clearing, and the reduction of ETCNL."""
