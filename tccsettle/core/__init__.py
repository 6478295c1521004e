"""The vocabulary that every other package uses: months, zones, rounds, money, settings and findings."""
