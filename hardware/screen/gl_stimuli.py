"""The stimuli that PsychoPy's own classes would draw wrongly, drawn in its window with OpenGL."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from psychopy.visual.shaders import compileProgram
from pyglet import gl

from hardware.screen.corridor import corridor_columns
from hardware.screen.model import GAUSSIAN_REACH, SDS_IN_SIZE, Picture, Screen

_VERTEX_SHADER = "void main() { gl_Position = gl_Vertex; }"
_GABOR_SHADER = """
uniform vec2 center, frequency;  // in pixels, and in cycles a pixel
uniform float sd, phase, contrast, square, gamma;
void main() {
    vec2 place = gl_FragCoord.xy - center;
    float wave = cos(6.2831853 * fract(dot(place, frequency) - phase));
    float envelope = exp(-0.5 * dot(place / sd, place / sd));
    float light = 0.5 + 0.5 * contrast * envelope * mix(wave, sign(wave), square);
    if (contrast * envelope < 0.0003) discard;  // so that no dither gives a blank patch away
    float dither = fract(dot(gl_FragCoord.xy, vec2(0.7548777, 0.5698403)));  // evenly spread
    gl_FragColor = vec4(vec3(floor(255.0 * pow(light, 1.0 / gamma) + dither) / 255.0), 1.0);
}
"""


@contextmanager
def _plain_drawing() -> Iterator[None]:
    """Draw with no texture or blending, from -1 to 1 each way, and then undo those settings."""
    gl.glPushAttrib(gl.GL_ENABLE_BIT | gl.GL_TEXTURE_BIT | gl.GL_TRANSFORM_BIT)
    for feature in (gl.GL_TEXTURE_2D, gl.GL_BLEND, gl.GL_POLYGON_SMOOTH):
        gl.glDisable(feature)
    for matrix in (gl.GL_PROJECTION, gl.GL_MODELVIEW):
        gl.glMatrixMode(matrix)
        gl.glPushMatrix()
        gl.glLoadIdentity()
    yield
    for matrix in (gl.GL_PROJECTION, gl.GL_MODELVIEW):
        gl.glMatrixMode(matrix)
        gl.glPopMatrix()
    gl.glPopAttrib()


class GaborShader:
    """Draws gratings under a Gaussian, dithered so that faint ones have their true contrast.

    PsychoPy's mask fades pixel values, not light. At gamma 2.2 that would darken the patch.
    """

    def __init__(self, screen: Screen, resolution: tuple[int, int]) -> None:
        self.screen, self.resolution = screen, resolution
        self._program = compileProgram(_VERTEX_SHADER, _GABOR_SHADER)

    def draw(self, picture: Picture, age: float) -> None:
        """Draw the picture at its age in seconds."""
        (wide, high), angle = self.resolution, math.radians(picture.direction)
        degree = self.screen.pixels_per_degree(wide)
        x, y = picture.x * degree, picture.y * degree
        sd, cycles = (picture.size or 0) / SDS_IN_SIZE * degree, picture.spatial_frequency / degree
        settings = {
            b"center": (wide / 2 + x, high / 2 + y),
            b"frequency": (cycles * math.cos(angle), cycles * math.sin(angle)),
            b"sd": (sd,),
            b"phase": (picture.cycles_at(age),),
            b"contrast": (picture.contrast,),
            b"square": (picture.wave == "square",),
            b"gamma": (self.screen.gamma,),
        }
        gl.glUseProgram(self._program)
        for name, values in settings.items():
            setter = gl.glUniform2f if len(values) == 2 else gl.glUniform1f
            setter(gl.glGetUniformLocation(self._program, name), *values)
        with _plain_drawing():
            reach = GAUSSIAN_REACH * sd
            left, bottom = 2 * (x - reach) / wide, 2 * (y - reach) / high
            gl.glRectf(left, bottom, left + 4 * reach / wide, bottom + 4 * reach / high)
        gl.glUseProgram(0)


def draw_corridor(picture: Picture, screen: Screen, resolution: tuple[int, int]) -> None:
    """Draw a corridor's walls: their outline, filled with a level for each column of pixels."""
    wide, high = resolution
    light, reach = corridor_columns(picture, screen, wide)
    levels = np.repeat(np.round(255 * light ** (1 / screen.gamma)).astype(np.uint8), 4)
    tops = np.pad(np.minimum(2 * reach / high, 1), 1, mode="edge")  # and one beyond each side
    corners = np.flatnonzero(np.abs(np.diff(tops, 2)) > 1e-6) + 1
    with _plain_drawing():
        gl.glEnable(gl.GL_TEXTURE_2D)
        gl.glGenTextures(1, texture := gl.GLuint())
        gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
        for setting in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_NEAREST)
        gl.glTexEnvi(gl.GL_TEXTURE_ENV, gl.GL_TEXTURE_ENV_MODE, gl.GL_REPLACE)
        layout = gl.GL_RGB8, wide, 1, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE
        gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, *layout, levels.ctypes.data)
        gl.glBegin(gl.GL_QUAD_STRIP)
        for column in (0, *corners, wide + 1):
            across = (column - 0.5) / wide
            for top in (tops[column], -tops[column]):
                gl.glTexCoord2f(across, 0.5)
                gl.glVertex2f(2 * across - 1, top)
        gl.glEnd()
    gl.glDeleteTextures(1, texture)
