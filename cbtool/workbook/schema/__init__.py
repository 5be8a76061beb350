"""What a workbook may hold: sheets, columns, settings and keywords. The reader, template and reference follow it."""
