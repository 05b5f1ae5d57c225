"""How near a display's 256 gray levels come to a stimulus's contrast."""

from hardware.screen.model import Picture, Screen

_TOLERANCE = 0.05  # of the contrast that was asked for


def _light(wanted: float, gamma: float) -> float:
    return float((round(255 * wanted ** (1 / gamma)) / 255) ** gamma)


def contrasts(picture: Picture, gamma: float) -> tuple[float, float]:
    """The contrast that is asked for, and the one that 8 bits give.

    That of bars is between the brightest and the darkest. Any other is against the background.
    """
    if picture.mask == "gaussian":  # which is dithered
        return picture.contrast, picture.contrast
    if picture.kind in ("grating", "corridor"):
        high, low = (_light(0.5 + sign * picture.contrast / 2, gamma) for sign in (1, -1))
        return picture.contrast, (high - low) / (high + low)
    if picture.brightness is None:
        return 0.0, 0.0
    shown = _light(picture.brightness, gamma) / _light(0.5, gamma) - 1
    return abs(picture.brightness / 0.5 - 1), abs(shown)


def contrast_warning(picture: Picture, screen: Screen) -> str | None:
    """Say what the screen will show, if that is not the picture's contrast."""
    asked, shown = contrasts(picture, screen.gamma)
    if abs(shown - asked) <= _TOLERANCE * asked:
        return None
    return (
        f"{picture.name} has a contrast of {100 * shown:.3g}% on screen {screen.name}, not "
        f"{100 * asked:.3g}%, because 8 bits have no nearer gray levels at gamma {screen.gamma:g}. "
        "Ask for that contrast or a higher one, or use the true value in your analysis"
    )
