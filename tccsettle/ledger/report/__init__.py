"""Reports on sealed versions: one offline page, or a workbook."""
