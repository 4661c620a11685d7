"""Mortality laws: formulas, fitting, closing and smoothing."""
