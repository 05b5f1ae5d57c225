"""A picture as a screen would show it, worked out with no window. A test holds it to the pixels."""

import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from hardware.screen.corridor import corridor_columns
from hardware.screen.images import read_image
from hardware.screen.model import LINE_WIDTH, MARK_SIZE, SDS_IN_SIZE, TEXT_HEIGHT, Picture, Screen

Grid = NDArray[np.float64]
_CROSS_THICKNESS = 0.2  # of its size, in PsychoPy's shape


def still(picture: Picture, screen: Screen, resolution: tuple[int, int]) -> Image.Image:
    """The picture's first frame, without the photodiode's patch. Text is in another font."""
    wide, high = resolution
    right, up = np.meshgrid(np.arange(wide) + 0.5 - wide / 2, high / 2 - 0.5 - np.arange(high))
    if picture.kind == "corridor":
        walls, reach = corridor_columns(picture, screen, wide)
        return _as_image(np.where(np.abs(up) < reach, walls, 0.5), screen)
    degree = screen.pixels_per_degree(wide)
    x, y = _angles(right, up, screen, wide)
    x, y = x - picture.x, y - picture.y
    if picture.kind in ("image", "text", "instructions"):
        sheet = _image(picture, degree) if picture.file else _text(picture, screen, resolution)
        background = _as_image(np.full_like(x, 0.5), screen)
        return Image.alpha_composite(background, _placed(sheet, x * degree, y * degree))
    return _as_image(_light(picture, x, y, high / degree), screen)


def _angles(right: Grid, up: Grid, screen: Screen, wide: int) -> tuple[Grid, Grid]:
    """The `x` and `y` of each pixel, in degrees, under the screen's projection."""
    distance = screen.distance * wide / screen.width
    if screen.projection == "altitude_azimuth":
        x, y = np.arctan2(right, distance), np.arctan2(up, np.hypot(right, distance))
    elif screen.projection == "spherical":
        away, around = np.arctan2(np.hypot(right, up), distance), np.arctan2(up, right)
        x, y = away * np.cos(around), away * np.sin(around)
    else:
        x, y = right / distance, up / distance
    return np.degrees(x), np.degrees(y)


def _light(picture: Picture, x: Grid, y: Grid, screen_height: float) -> Grid:
    away, size = np.hypot(x, y), picture.size or math.inf
    if picture.kind == "grating":
        angle = math.radians(picture.direction)
        cycles = (x * math.cos(angle) + y * math.sin(angle)) * picture.spatial_frequency
        wave = np.cos(2 * np.pi * (cycles - picture.cycles_at(0)))
        wave = np.sign(wave) if picture.wave == "square" else wave
        mask = np.exp(-0.5 * (away * SDS_IN_SIZE / size) ** 2) if picture.mask else away < size / 2
        return np.asarray(0.5 + 0.5 * picture.contrast * wave * mask)
    if picture.kind == "fixation":
        arm = (picture.size or MARK_SIZE * screen_height) / 2
        near, far = np.sort(np.abs([x, y]), axis=0)
        return np.where((near < _CROSS_THICKNESS * arm) & (far < arm), picture.light, 0.5)
    return np.where((picture.kind == "flash") & (away < size / 2), picture.light, 0.5)


def _as_image(light: Grid, screen: Screen) -> Image.Image:
    levels = np.round(255 * light ** (1 / screen.gamma)).astype(np.uint8)
    return Image.fromarray(levels).convert("RGBA")


def _image(picture: Picture, degree: float) -> Image.Image:
    image = read_image(str(picture.file))
    scale = picture.size * degree / image.width if picture.size else 1
    image = image.resize((math.ceil(image.width * scale), math.ceil(image.height * scale)))
    image.putalpha(image.getchannel("A").point(lambda opacity: opacity * picture.contrast))
    return image


def _text(picture: Picture, screen: Screen, resolution: tuple[int, int]) -> Image.Image:
    wide, high = resolution
    height = picture.size * screen.pixels_per_degree(wide) if picture.size else TEXT_HEIGHT * high
    font, lines = ImageFont.load_default(max(height, 1)), list[str]()
    for paragraph in picture.text.splitlines():
        lines.append("")
        for word in paragraph.split():
            if lines[-1] and font.getlength(f"{lines[-1]} {word}") > LINE_WIDTH * wide:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".strip()
    level = round(255 * picture.light ** (1 / screen.gamma))
    sheet = Image.new("RGBA", resolution, (level, level, level, 0))
    ImageDraw.Draw(sheet).multiline_text(
        (wide / 2, high / 2), "\n".join(lines), (level,) * 3, font, "mm", align="center"
    )
    return sheet


def _placed(sheet: Image.Image, right: Grid, up: Grid) -> Image.Image:
    """For each pixel of the screen, the sheet's pixel that is so far from the sheet's center."""
    pixels = np.pad(np.asarray(sheet), ((1, 1), (1, 1), (0, 0)))  # with a clear border
    rows = np.clip(np.floor(sheet.height / 2 - up) + 1, 0, sheet.height + 1).astype(int)
    columns = np.clip(np.floor(sheet.width / 2 + right) + 1, 0, sheet.width + 1).astype(int)
    return Image.fromarray(pixels[rows, columns])
