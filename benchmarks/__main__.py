"""Run with: python -m benchmarks [NAME ...]. Exits 1 if a target is missed."""

import sys

from benchmarks.table import main

sys.exit(main(sys.argv[1:]))
