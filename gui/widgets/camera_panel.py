"""A camera's picture, with a lick patch that can be dragged."""

import base64
from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5.QtCore import (
    QRectF,
    Qt,
)  # before pyqtgraph, which would take PyQt6 if it found that first
from PyQt5.QtGui import QImage
from PyQt5.QtWidgets import QFrame, QSizePolicy

from gui.widgets.plot import Plot

# isort: split
import pyqtgraph as pg

from gui import theme
from gui.widgets.controls import Label, button
from gui.widgets.layouts import hbox, make_panel, vbox
from hardware.camera.messages import Preview
from hardware.camera.model import Camera, Patch
from rig.analysis.plot_data import Chart, Series, level

_HELP = "Click on the tongue's path, or drag the box or its corner. Scroll to zoom."
_AROUND = 50  # pixels shown on each side of the patch, when zoomed to it


class CameraPanel(QFrame):
    """Shows previews. A dragged patch has no effect until its button passes it to `apply`."""

    def __init__(self, camera: Camera, action: str, apply: Callable[[Patch], None]) -> None:
        super().__init__()
        self.preview: Preview | None = None
        self._percent = bool(camera.licks and camera.licks.rule == "yu")
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.setBackground(theme.PANEL)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.view = self.canvas.addViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self._image = pg.ImageItem(axisOrder="row-major")
        self.view.addItem(self._image)
        pen = pg.mkPen(theme.AMBER, width=2)
        self.box = pg.ROI((0, 0), pen=pen, handlePen=pen, translateSnap=True, scaleSnap=True)
        self.box.handleSize = 4
        self.box.addScaleHandle((1, 1), (0, 0))
        self.box.sigRegionChanged.connect(self._describe)
        self.canvas.scene().sigMouseClicked.connect(self._center_on_click)
        self._words, self._trace = Label(role="help", wrap=True), Plot()
        self._apply = button(action, lambda: apply(self.patch), "main")
        self._undo = button("Put it back", self._put_back)
        self._zoom = button("Zoom in", self._toggle_zoom)
        self._zoomed = False
        side = vbox((self._trace, 1), self._words, hbox(self._zoom, self._apply, self._undo))
        layout = hbox((self.canvas, 3))
        if camera.licks:
            layout.addLayout(side, 2)
        make_panel(self, layout, 8, 8, 8, 8)
        self._describe()

    @property
    def patch(self) -> Patch:
        """Where the box is now."""
        return Patch(*(round(value) for value in (*self.box.pos(), *self.box.size())))

    def show_preview(self, preview: Preview) -> None:
        """Show the next picture, and the patch's trace."""
        earlier, self.preview = self.preview, preview
        image = QImage.fromData(base64.b64decode(preview.jpeg))
        image = image.convertToFormat(QImage.Format.Format_RGBA8888)
        bits = image.constBits()
        assert bits is not None
        pixels = np.frombuffer(bits.asstring(image.sizeInBytes()), np.uint8)
        self._image.setImage(pixels.reshape(image.height(), image.width(), 4), levels=(0, 255))
        if not earlier:
            self._image.setRect(whole := QRectF(0, 0, *preview.size))
            self.view.setRange(whole, padding=0)
            self.box.maxBounds = whole
        if not preview.patch:
            return
        if not earlier:
            self.view.addItem(self.box)
        if not earlier or earlier.patch != preview.patch:
            self._put_back()
        frames = list(range(1 - len(preview.levels), 1))
        series = [Series("level", "line", frames, preview.levels)]
        top = 200 if self._percent else 255
        series += [level("threshold", at, frames) for at in preview.thresholds if 0 < at < top]
        title = f"{preview.licks:,} lick{'s' * (preview.licks != 1)}"
        unit = "% of the second patch" if self._percent else "gray"
        self._trace.draw(Chart(title, "frames", unit, series, y_range=(0, top)))

    def _put_back(self) -> None:
        if self.preview and (patch := self.preview.patch):
            self.box.setPos(patch[:2])
            self.box.setSize(patch[2:])
        self._describe()

    def _center_on_click(self, click: Any) -> None:
        if self.preview and self.preview.patch:
            offset = self.view.mapSceneToView(click.scenePos()) - self.box.size() / 2
            self.box.translate(offset - self.box.pos(), snap=True)  # which keeps it in the picture

    def _toggle_zoom(self) -> None:
        if self.preview:
            self._zoomed = not self._zoomed
            close = QRectF(*self.patch).adjusted(-_AROUND, -_AROUND, _AROUND, _AROUND)
            self.view.setRange(close if self._zoomed else self.box.maxBounds, padding=0)
            self._zoom.setText("Zoom out" if self._zoomed else "Zoom in")

    def _describe(self) -> None:
        moved = bool(self.preview and self.preview.patch != self.patch)
        self._words.setText(f"⚠ {self.patch} is not in use yet." if moved else _HELP)
        self._apply.setEnabled(moved)
        self._undo.setEnabled(moved)
