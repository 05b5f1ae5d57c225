"""Which services a session needs. To add one, subclass `Service` and add its condition here.

Each is imported only when it is needed, so that a plain simulation starts quickly.
"""

from rig.compiler.compile import Compiled
from rig.session.service import Service
from rig.storage.lab_settings import has_settings


def services_for(
    compiled: Compiled,
    live: bool = True,
    window: bool = True,
    screen: int | None = None,
    simulated: bool = False,
    person: bool = False,
) -> list[Service]:
    """Make the services that this protocol and rig need.

    `live` is on the wall clock. Without `window`, a screen only logs what it would show. `screen`
    is the display to use, if not the rig file's. A `simulated` session has no subject to lose, and
    only logs its sounds. With a `person`, their level is limited.
    """
    services: list[Service] = []
    if live:
        from rig.services.sleep import KeepAwake

        services.append(KeepAwake(compiled.has_window and window, warn=not simulated))
    if live and compiled.rig.cameras:
        from rig.services.camera.service import camera_services

        services += camera_services(compiled, simulated)
    if compiled.has_window:
        from rig.services.screen.service import screen_services

        services += screen_services(compiled, window, screen)
    if compiled.sounds:
        from rig.services.sound.service import Sounds

        services.append(Sounds(compiled, live and not simulated, simulated, person))
    if live:
        from rig.services.control.server import ControlServer

        services.append(ControlServer())
    if live and has_settings():
        from rig.services.status.publisher import status_services

        services += status_services()
    if live and compiled.rig.lsl:
        from rig.services.lsl import LslMarkers

        services.append(LslMarkers(compiled.rig.name))
    return services
