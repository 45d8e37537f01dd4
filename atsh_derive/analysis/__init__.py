"""Analysis of a method."""
