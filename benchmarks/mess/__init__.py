"""A yardstick for the reader: seeded folders of ordinary and of misleading mess, each with a known statement."""
