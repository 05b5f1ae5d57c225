"""How a rig file has changed since a session began."""

from pathlib import Path

from rig.devices.model import Input, Output
from rig.errors import BadInput
from rig.storage.stored_session import StoredSession
from rig.units import TIME, unit_of
from rig.wiring import USUAL_RIG
from rig.wiring.model import Rig
from rig.wiring.rig_file import load_rig

_NOT_SETTINGS = ("name", "place", "document", "inputs", "outputs", "screens", "cameras", "speakers")
_UNITS = {
    **dict.fromkeys(
        ("max_on", "debounce", "duty_window", "report_every", "min_width", "max_total"), "s"
    ),
    **dict.fromkeys(("on_above", "off_below", "on_below", "off_above"), "V"),
    **dict.fromkeys(("warn_stuck_after", "warn_silent_after", "buffer", "lag"), "s"),
    **dict.fromkeys(("step", "width", "height", "distance", "patch_size"), "m"),
    **dict.fromkeys(("pitch", "refresh_rate"), "Hz"),
    **dict.fromkeys(("max_level", "noise_calibration"), "dB"),
    "azimuth": "deg",
    "clock_error": "ppm",
    "water_ceiling": "uL",
}


def rig_change_warnings(stored: StoredSession) -> list[str]:
    """Warn if the rig file is no longer as the session saved it, or cannot be compared.

    If the session does not say where its rig file was, or that is gone, one in the current folder
    is compared, unless it is another box's.
    """
    known = stored.facts.get("rig_file")
    paths = [Path(known)] if known else []
    problem = f"{known} is gone." if known else f"This folder has no {USUAL_RIG} for that box."
    for path in (*paths, USUAL_RIG, Path(f"{stored.rig.name}.yaml")):
        try:
            now = load_rig(path) if path.is_file() else None
        except BadInput as error:
            problem = str(error)
            break
        if now and (path in paths or now.name == stored.rig.name):
            changes = "; ".join(_changes(stored.rig, now))
            return [
                f"rig_changed: {path.absolute()} has changed since this session began: {changes}. "
                "A resumed session keeps the old values, and counts its water by them. To use the "
                "new, start a new session"
            ] * bool(changes)
    return [
        f"rig_not_compared: cannot tell whether {stored.rig.name} was rewired or recalibrated "
        f"since this session began. {problem} The session keeps the values that it began with"
    ] * bool(known or (stored.rig.board.physical and not stored.facts["simulated"]))


def _changes(before: Rig, now: Rig) -> list[str]:
    old, new = _settings(before), _settings(now)
    found = []
    for part in old | new:
        if part not in old or part not in new:
            pin = (old.get(part) or new[part]).get("pin", "none")
            found.append(f"{part}(pin {pin}) was {'removed' if part in old else 'added'}")
            continue
        found += [
            f"{part}{key} was {old[part].get(key, 'none')}, and is now {value}"
            for key, value in new[part].items()
            if value != old[part].get(key)
        ]
    return found


def _settings(rig: Rig) -> dict[str, dict[str, str]]:
    """Each setting in words, under the name of its device and a space, or under ""."""
    groups = {"input": rig.inputs, "output": rig.outputs, "screen": rig.screens}
    groups |= {"camera": rig.cameras, "speaker": rig.speakers}
    parts = {
        f"{word} {name} ": part for word, group in groups.items() for name, part in group.items()
    }
    return {
        label: dict(_show(part, key) for key in vars(part) if key not in _NOT_SETTINGS)
        for label, part in {"": rig, **parts}.items()
    }


def _show(part: object, key: str) -> tuple[str, str]:
    """A field's key in the rig file, and its value."""
    value = getattr(part, key)
    if key == "active_low":
        if isinstance(part, Input) and part.kind.counts_distance:
            return "reverse", str(value).lower()
        return "active", "low" if value else "high"
    if key == "calibration" and value and isinstance(part, Output) and part.kind.calibration:
        kind = part.kind.calibration
        scale, unit = (1e3, " ms") if kind.setting == TIME else (100, "%")
        points = zip(value.settings, value.amounts, strict=True)
        listed = (f"{x * scale:g}{unit}: {y:g} {unit_of(kind.amount)}" for x, y in points)
        return key, f"{{{', '.join(listed)}}}"
    if key == "rate" and value:
        return key, f"{value:.9g} {'uL/s' if isinstance(part, Output) else 'Hz'}"
    if isinstance(value, float):
        return key, f"{value:.9g} {_UNITS.get(key, '')}".strip()
    return key, "none" if value is None else str(getattr(value, "name", value))
