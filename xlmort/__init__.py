"""Mortality and pension toolkit."""
