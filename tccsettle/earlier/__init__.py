"""The 2003 draft and the 2000 tariff: their formulas, and the steps that they put in place of today's."""
