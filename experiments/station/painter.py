"""Puts shapes into the window's back buffer. Import it only once PsychoPy has set pyglet up."""

from collections import OrderedDict
from collections.abc import Sequence
from ctypes import byref
from typing import NamedTuple

from PIL.ImageColor import getrgb
from pyglet import gl

from experiments.station.arcs import mesh
from experiments.station.display import Viewport
from experiments.station.shapes import Arc, Box, Photo, Placed, Shape, Slab, Tile

MOST_KEPT = 600  # shapes; the least recently drawn are freed, so that memory stays flat
MOST_PHOTOS = 64  # among them, since each may take megabytes


class _Compiled(NamedTuple):
    commands: int  # an OpenGL display list
    textures: list[int]


class Painter:
    """Works in whole pixels from the top left, so no image is ever resampled."""

    def __init__(self) -> None:
        self.kept: OrderedDict[tuple[Shape, float], _Compiled] = OrderedDict()

    def paint(self, shapes: Sequence[Placed], viewport: Viewport) -> None:
        scale = viewport.scale
        gl.glUseProgram(0)
        gl.glActiveTexture(gl.GL_TEXTURE0)
        gl.glPushAttrib(gl.GL_ENABLE_BIT | gl.GL_CURRENT_BIT | gl.GL_TEXTURE_BIT)
        for unused in (gl.GL_DEPTH_TEST, gl.GL_DITHER, gl.GL_MULTISAMPLE, gl.GL_SCISSOR_TEST):
            gl.glDisable(unused)
        gl.glPushMatrix()
        gl.glLoadIdentity()
        gl.glTranslatef(-1, 1, 0)
        gl.glScalef(2 / viewport.width, -2 / viewport.height, 1)
        for shape, x, y in shapes:
            left, top = viewport.to_pixels(x, y)
            if isinstance(shape, Arc):
                _draw_arc(shape, left, top, scale)
                continue
            commands = self._compiled(shape, scale).commands
            gl.glPushMatrix()
            gl.glTranslatef(round(left), round(top), 0)
            gl.glCallList(commands)
            gl.glPopMatrix()
        gl.glPopMatrix()
        gl.glPopAttrib()
        while len(self.kept) > max(MOST_KEPT, len(shapes)):
            _free(self.kept.popitem(last=False)[1])

    def _compiled(self, shape: Shape, scale: float) -> _Compiled:
        key = shape, scale
        if found := self.kept.get(key):
            self.kept.move_to_end(key)
            return found
        if isinstance(shape, Photo):
            for old in [each for each in self.kept if isinstance(each[0], Photo)][: 1 - MOST_PHOTOS]:
                _free(self.kept.pop(old))
        slabs, tiles = shape.slices(scale) if isinstance(shape, Box) else ([], [Tile(0, 0, shape.image(scale))])
        self.kept[key] = compiled = _compile(slabs, tiles)
        return compiled


def _compile(slabs: list[Slab], tiles: list[Tile]) -> _Compiled:
    compiled = _Compiled(gl.glGenLists(1), [_upload(tile) for tile in tiles])
    gl.glNewList(compiled.commands, gl.GL_COMPILE)
    if slabs:
        gl.glDisable(gl.GL_TEXTURE_2D)
        gl.glDisable(gl.GL_BLEND)
        for x, y, width, height, colour in slabs:
            gl.glColor3ub(*getrgb(colour)[:3])
            gl.glRecti(x, y, x + width, y + height)
    for (x, y, image), texture in zip(tiles, compiled.textures, strict=True):
        gl.glEnable(gl.GL_TEXTURE_2D)
        gl.glEnable(gl.GL_BLEND)
        gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
        gl.glBegin(gl.GL_QUADS)
        gl.glColor3ub(255, 255, 255)
        for across, down in ((0, 0), (1, 0), (1, 1), (0, 1)):
            gl.glTexCoord2i(across, down)
            gl.glVertex2i(x + across * image.width, y + down * image.height)
        gl.glEnd()
    gl.glEndList()
    return compiled


def _upload(tile: Tile) -> int:
    name = gl.GLuint()
    gl.glGenTextures(1, byref(name))
    gl.glBindTexture(gl.GL_TEXTURE_2D, name)
    for setting in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
        gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_NEAREST)
    for setting in (gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T):
        gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_CLAMP_TO_EDGE)
    pixels = tile.image.tobytes()
    gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, gl.GL_RGBA8, *tile.image.size, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels)
    return name.value


def _free(compiled: _Compiled) -> None:
    gl.glDeleteLists(compiled.commands, 1)
    gl.glDeleteTextures(len(compiled.textures), (gl.GLuint * len(compiled.textures))(*compiled.textures))


def _draw_arc(arc: Arc, x: float, y: float, scale: float) -> None:
    points, colours = mesh(arc, x, y, scale)
    gl.glPushClientAttrib(gl.GL_CLIENT_VERTEX_ARRAY_BIT)
    gl.glDisable(gl.GL_TEXTURE_2D)
    gl.glEnable(gl.GL_BLEND)
    gl.glEnableClientState(gl.GL_VERTEX_ARRAY)
    gl.glEnableClientState(gl.GL_COLOR_ARRAY)
    gl.glVertexPointer(2, gl.GL_FLOAT, 0, points.ctypes.data)
    gl.glColorPointer(4, gl.GL_UNSIGNED_BYTE, 0, colours.ctypes.data)
    for strip in range(len(points)):
        gl.glDrawArrays(gl.GL_TRIANGLE_STRIP, strip * points.shape[1], points.shape[1])
    gl.glPopClientAttrib()
