"""Sound through the computer's card, in a process of its own."""
