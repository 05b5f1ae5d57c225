"""The papers' neural analyses, as functions on arrays. docs/neural.md lists the public ones.

Times are in seconds, all on one clock, and a unit is a sorted array of its spike times. With too
few trials or units, a function raises `TooFew`.
"""
