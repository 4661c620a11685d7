"""The same formulas in LibreOffice Calc: Basic wrappers, a UNO component, and our own Python."""
