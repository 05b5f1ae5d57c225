"""Reading an image file for a stimulus."""

from PIL import Image, ImageOps


def read_image(file: str) -> Image.Image:
    """The image, upright, with 8 bits of red, green, blue and opacity. Raises OSError."""
    with Image.open(file) as opened:
        image = ImageOps.exif_transpose(opened)
    if image.mode.startswith("I;16"):  # which Pillow would clip at 255, and not scale
        image = image.convert("I").point(lambda level: level / 257)
    elif image.mode in ("I", "F"):
        raise OSError("its 32-bit pixels have no set range. Save it with 8 or 16 bits")
    return image.convert("RGBA")
