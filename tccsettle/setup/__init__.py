"""Builds an inputs folder for a study, from a network model and a folder of NYISO's downloads."""
