"""The nouns: experience, bases, life tables and life expectancy."""
