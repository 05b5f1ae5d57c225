"""A camera's process, which `rig.services.camera.process` starts."""

from hardware.child_process import Channel, serve


def main(channel: Channel) -> None:
    """Run the camera that the first message describes."""
    from hardware.camera.capture import Capture  # only now is it safe to load NumPy on Windows

    if camera := channel.receive():
        Capture(channel, camera).run()


if __name__ == "__main__":
    serve(main)
