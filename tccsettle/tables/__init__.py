"""The definition of every feed and result, a file for each family. Nothing here reads a file or works out a figure."""
