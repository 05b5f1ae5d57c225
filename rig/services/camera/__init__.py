"""Cameras in a session: their videos, their frames' times, and the licks that they see."""
