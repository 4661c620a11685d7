"""Worksheet functions, the ribbon, the add-in and the LibreOffice host."""
