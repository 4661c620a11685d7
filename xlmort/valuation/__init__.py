"""Interest, divisors, annuities, reserves and the fund."""
