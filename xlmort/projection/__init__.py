"""Lee-Carter and its relatives, their trends and their simulation."""
