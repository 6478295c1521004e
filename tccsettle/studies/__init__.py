"""Studies: runs of the same steps and gates that never become a settlement."""
