"""Every MORT_ function as a plain callable on raw cell values: numbers, text and nested tuples.

Each returns a number, text or a list of rows, and raises an `XlmortError` whose `cell_error` is
what the cell would show.
"""

from xlmort.excel.functions import FUNCTIONS

globals().update(FUNCTIONS)
__all__ = list(FUNCTIONS)
