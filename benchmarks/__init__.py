"""Speed beside peers, each after a check that both give the same answer."""
