"""Test problems, work-precision runs, and the reproduction of the paper."""
