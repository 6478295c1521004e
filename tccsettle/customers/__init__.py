"""Charges to Transmission Customers: Rate Schedules 1, 2 and 5, and Bilateral Transactions (16.3).

Every part returns terms: rows of `customer_terms`, whose `value` is positive for a payment to the customer.
"""
