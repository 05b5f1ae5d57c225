"""A camera's process, which records its video and finds licks in it. Only `video.py` needs PyAV."""
