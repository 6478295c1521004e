"""The steps of 17.5. Each names the tables that it reads in its signature, and none opens a file."""
