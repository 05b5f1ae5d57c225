"""A PsychoPy window, and pictures drawn in it. Importing this needs a display."""

import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pyglet
from psychopy import monitors, visual
from psychopy.visual.windowwarp import Warper
from pyglet import gl

from hardware.screen.displays import Unsuitable, check_resolution, scaled_size
from hardware.screen.gl_stimuli import GaborShader, draw_corridor
from hardware.screen.images import read_image
from hardware.screen.model import LINE_WIDTH, MARK_SIZE, TEXT_HEIGHT, Picture, Screen
from hardware.screen.warp import altitude_azimuth_mesh

_TEXELS = 1024  # in one cycle


class Painter:
    """Opens a PsychoPy window, and draws pictures in it.

    Gamma is corrected in the pixel values, so it needs no help from the graphics driver.
    """

    def __init__(self, screen: Screen) -> None:
        self.screen, self._patch = screen, False
        self._unwarped: Picture | None = None  # a corridor, to be drawn after the projection's warp
        self.display = _find_display(screen)
        whole = int(self.display.width), int(self.display.height)
        size = whole if screen.fullscreen else screen.resolution or whole
        monitor = monitors.Monitor(
            "rig", width=screen.width * 100, distance=screen.distance * 100, autoLog=False
        )
        monitor.setSizePix(size)
        self.window = window = visual.Window(
            size,
            monitor=monitor,
            screen=screen.display,
            fullscr=screen.fullscreen,
            allowGUI=not screen.fullscreen,
            color=self._color(0.5),
            units="height",
            useFBO=screen.projection != "flat",
            checkTiming=False,
            autoLog=False,
            winType="pyglet",
        )
        window.winHandle.set_caption(f"Rig screen: {screen.name}")
        window.depthTest = False  # or a warped picture never reaches the screen
        wide, high = (int(n) for n in window.frameBufferSize)  # on a Retina display, not `size`
        self.resolution = wide, high
        check_resolution(screen, self.resolution, scaled_size(self.display))
        if screen.projection != "flat" and not window.useFBO:  # PsychoPy would go on unwarped
            raise Unsuitable(
                f"the graphics driver cannot do projection {screen.projection}. Update the driver"
            )
        if screen.projection == "spherical":
            Warper(window, warp="spherical", warpGridsize=64)
        elif screen.projection == "altitude_azimuth":
            warper, mesh = Warper(window), altitude_azimuth_mesh(screen, wide / high)
            warper.nverts = len(mesh[0])
            warper.createVertexAndTextureBuffers(*mesh)
        window._afterFBOrender = self._draw_after_warp
        self._degree = screen.pixels_per_degree(wide) / high
        self._diagonal = math.hypot(wide, high) / high
        self._stimulus = lru_cache(maxsize=256)(self._make)
        self._last_followed: WeakKeyDictionary[Any, Picture] = WeakKeyDictionary()

    def paint(self, pictures: Sequence[tuple[Picture, float]], patch: bool) -> None:
        """Draw each picture at its age in seconds, and the patch, for the next flip."""
        self._patch, self._unwarped = patch, None
        for picture, age in pictures:
            if picture.kind == "corridor" and self.window.useFBO:
                self._unwarped = picture
            elif picture.kind == "corridor":
                draw_corridor(picture, self.screen, self.resolution)
            elif picture.mask == "gaussian":
                self._gabor.draw(picture, age)
            elif stimulus := self._stimulus(_at_rest(picture)):
                shown = self._follow(stimulus, picture) if picture.follows else picture
                if picture.kind == "grating":
                    stimulus.phase = shown.cycles_at(age), 0
                stimulus.draw()
        gl.glFinish()

    def prepare(self, pictures: Sequence[Picture]) -> None:
        """Make the pictures' stimuli now, while there is time, and not on their first frame."""
        for picture in pictures:
            self._stimulus(_at_rest(picture))

    def warm_up(self, pictures: Sequence[Picture]) -> None:
        """Draw the pictures once, unseen, since the first of each kind is slow to draw."""
        self.paint([(picture, 0.0) for picture in pictures], False)
        self.window.clearBuffer()

    @cached_property
    def _gabor(self) -> GaborShader:
        return GaborShader(self.screen, self.resolution)

    def _color(self, luminance: float) -> tuple[float, float, float]:
        level = 2 * luminance ** (1 / self.screen.gamma) - 1
        return level, level, level

    def _make(self, picture: Picture) -> Any:
        size = picture.size and picture.size * self._degree
        place = picture.x * self._degree, picture.y * self._degree
        everywhere = self._diagonal + 2 * math.hypot(*place)
        shared = {"win": self.window, "pos": place, "autoLog": False}
        color = self._color(picture.light)
        solid = shared | {"fillColor": color, "lineColor": None}
        match picture.kind:
            case "grating" if picture.mask != "gaussian":
                across = size or everywhere
                return visual.GratingStim(
                    tex=self._cycle(picture),
                    mask="circle" if size else None,
                    size=across,
                    sf=(picture.spatial_frequency * across / self._degree, 1),  # cycles across it
                    ori=-picture.direction,  # PsychoPy turns clockwise
                    texRes=_TEXELS // 2,
                    interpolate=True,
                    **shared,
                )
            case "flash":
                return visual.Circle(radius=(size or 1.1 * everywhere) / 2, edges=96, **solid)
            case "fixation":
                return visual.ShapeStim(vertices="cross", size=size or MARK_SIZE, **solid)
            case "text" | "instructions":
                return visual.TextStim(
                    text=picture.text,
                    font="Arial",
                    height=size or TEXT_HEIGHT,
                    wrapWidth=LINE_WIDTH * self.resolution[0] / self.resolution[1],
                    color=color,
                    **shared,
                )
            case "image":
                image = read_image(str(picture.file))
                across = size or image.width / self.resolution[1]
                return visual.ImageStim(
                    image=image,
                    size=(across, across * image.height / image.width),
                    opacity=picture.contrast,
                    interpolate=bool(size),
                    **shared,
                )
        return None

    def _follow(self, stimulus: Any, picture: Picture) -> Picture:
        """Set what the board has changed, which is far quicker than making a new stimulus."""
        if picture.kind in ("grating", "flash") and not picture.size:  # it must still fill it all
            angle = math.radians(picture.direction)
            along = picture.x * math.cos(angle) + picture.y * math.sin(angle)
            phase = picture.phase + 360 * picture.spatial_frequency * along
            picture = replace(picture, x=0.0, y=0.0, phase=phase)
        before = self._last_followed.get(stimulus) or _at_rest(picture)
        self._last_followed[stimulus] = picture
        stimulus.pos = picture.x * self._degree, picture.y * self._degree
        if picture.contrast != before.contrast and picture.kind == "image":
            stimulus.opacity = picture.contrast
        elif picture.contrast != before.contrast:
            stimulus.tex = self._cycle(picture)
        if picture.light != before.light:
            key = "color" if picture.kind == "text" else "fillColor"
            setattr(stimulus, key, self._color(picture.light))
        if picture.text != before.text:
            stimulus.text = picture.text
        return picture

    def _cycle(self, picture: Picture) -> Any:
        wave = -np.cos(2 * np.pi * (np.arange(_TEXELS) + 0.5) / _TEXELS)
        wave = np.sign(wave) if picture.wave == "square" else wave
        levels = (0.5 + 0.5 * picture.contrast * wave) ** (1 / self.screen.gamma)
        return np.array([2 * levels - 1], dtype=np.float32)

    def _draw_after_warp(self) -> None:
        if self._unwarped:
            draw_corridor(self._unwarped, self.screen, self.resolution)
        if self.screen.patch:
            self._draw_patch()

    def _draw_patch(self) -> None:
        (wide, high), corner = self.resolution, str(self.screen.patch)
        side = round(self.screen.patch_size / self.screen.width * wide)
        background, level = (gl.GLfloat * 4)(), float(self._patch)
        gl.glGetFloatv(gl.GL_COLOR_CLEAR_VALUE, background)
        gl.glPushAttrib(gl.GL_SCISSOR_BIT)
        gl.glEnable(gl.GL_SCISSOR_TEST)
        left, bottom = ("right" in corner) * (wide - side), ("top" in corner) * (high - side)
        gl.glScissor(left, bottom, side, side)
        gl.glClearColor(level, level, level, 1.0)
        gl.glClear(gl.GL_COLOR_BUFFER_BIT)
        gl.glClearColor(*background)
        gl.glPopAttrib()


def _at_rest(picture: Picture) -> Picture:
    """The picture without what the board can change, so that one stimulus serves every frame."""
    if not picture.follows:
        return picture
    return replace(
        picture, x=0.0, y=0.0, phase=0.0, contrast=1.0, brightness=None, position=0.0, text=""
    )


def _find_display(screen: Screen) -> Any:
    """Find the pyglet screen. For one that is not there, PsychoPy would quietly use the first."""
    displays = pyglet.canvas.get_display().get_screens()
    found = displays[screen.display : screen.display + 1]
    if screen.display and sys.platform == "linux":  # where PsychoPy tries separate X screens first
        with suppress(pyglet.canvas.xlib.NoSuchDisplayException):
            found = pyglet.canvas.Display(x_screen=screen.display).get_screens()
    if not found:
        raise Unsuitable(
            f"there is no display {screen.display}. This computer has {len(displays)}, counted "
            "from 0. Choose one with --screen, or with display in the rig file"
        )
    return found[0]
