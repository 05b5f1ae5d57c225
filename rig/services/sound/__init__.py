"""Sounds in a session: which are due, how loud they are, and when they really played."""
