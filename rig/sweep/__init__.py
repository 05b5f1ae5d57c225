"""Sweeps: many simulations, over parameters, traits and seeds. Start at runs.py."""
