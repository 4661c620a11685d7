"""A Result and a layout in, a workbook out."""
