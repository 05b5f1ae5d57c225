"""The neural sections of a session's report. page.py lists them, and each paper has a module."""
