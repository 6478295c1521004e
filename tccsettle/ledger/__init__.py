"""What is read from the store: the billing cycle, audits, reports and a holder's payments."""
