"""Small videos whose licks are known, and a box whose lick input is a camera."""

import av
import numpy as np

from tests.sessions import BOX

RATE, PATCH = 50, "[20, 10, 4, 4]"


def write_clip(path, seconds, licks=(), dark=False, missing=(), size=(64, 48), codec="libx264"):
    """The tongue is out for 4 frames from each frame in `licks`. A corner counts the frames."""
    noise = np.random.default_rng(1).normal(60, 3, (7, *size[::-1]))
    noise[:, 100:] = noise[0, 100:]  # most of a large picture is still, or decoding would be slow
    with av.open(str(path), "w") as container:
        stream = container.add_stream(
            codec, RATE, {"crf": "10", "preset": "ultrafast"} if codec == "libx264" else {}
        )
        stream.width, stream.height = size
        stream.pix_fmt = "yuvj422p" if codec == "mjpeg" else "yuv444p"
        for number in sorted(set(range(round(seconds * RATE))) - set(missing)):
            gray = noise[number % 7].copy()
            gray[8:16, 18:26] += 140 * any(0 <= number - lick < 4 for lick in licks)
            gray = 255 - gray if dark else gray
            gray[32:48, :16] = number % 10 * 25
            frame = av.VideoFrame.from_ndarray(np.dstack([gray.astype(np.uint8)] * 3), "rgb24")
            frame.pts = number
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def last_digits(video):
    """The last digit of each frame's number, from its corner."""
    with av.open(str(video)) as container:
        pictures = (frame.to_ndarray(format="rgb24") for frame in container.decode(video=0))
        return [round(picture[36:44, 4:12].mean() / 25) for picture in pictures]


def camera_box(source, patch=PATCH, more="", input="lick"):
    wired = BOX.replace("  lick: {pin: D3}\n", "  frames: {pin: D4, kind: ttl}\n")
    wired = wired if input == "lick" else wired.replace("inputs:", "inputs:\n  lick: {pin: D3}")
    licks = f"licks: {{input: {input}, patch: {patch}}}"
    return f"{wired}cameras:\n  face: {{source: '{source}', {licks}{more}}}\n"
