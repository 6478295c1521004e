"""The tariff's formulas, as pure functions from frames to frames. No I/O, no power flow."""
