"""`rig doctor` at the terminal."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

import typer

from hardware.sound.model import Speaker
from rig.box import checks
from rig.box.checks import Finding
from rig.box.idle_test import CHECK_SECONDS, CLOCK_SECONDS, listen, save_clock_error
from rig.box.io_tests import input_groups, pulse_output, show_reading, try_width, watch_inputs
from rig.box.jobs import Box, Cancelled, check_width, find_output, need_board, open_box
from rig.box.loopback import loopback_pins, measure_loopback
from rig.box.speakers import find_speaker, measure_lag, save_lag
from rig.cli.prompts import ask, at_terminal, confirm, progress_bar, read_time, stoppable
from rig.devices.model import Input, Output
from rig.errors import BadInput, RigError, did_you_mean
from rig.storage.rows import Row
from rig.wiring.model import Rig

_STEADY_LAG = 0.003  # seconds
_COLORS = {"ok": "green", "warning": "yellow", "failed": "red"}


class Options:
    """What the flags ask for. Any mistake in them is refused here, before anything moves."""

    def __init__(
        self,
        wiring: Rig,
        listen_for: str | None,
        save_clock_to: Path | None,
        watch: str | None,
        tries: list[str] | None,
        loopback: bool,
        pins: str | None,
        sound_lag: str | None = None,
    ) -> None:
        if listen_for or save_clock_to or watch or tries or sound_lag:
            need_board(wiring)
        names = pins.replace(",", " ").split() if pins else []
        if pins and (not loopback or len(names) != 2):
            raise BadInput("--pins goes with --loopback, and takes two pins, like A4,A5.")
        usual = CLOCK_SECONDS if save_clock_to else CHECK_SECONDS
        self.listen = read_time(listen_for, "--listen", 1) if listen_for else usual
        self.save_clock_to = save_clock_to
        self.watch = read_time(watch, "--watch", 0.1) if watch else None
        self.tries = [_read_try(wiring, source) for source in tries or ()]
        self.jumper = loopback_pins(wiring, names or None) if loopback else None
        self.sound_cable = _read_cable(wiring, sound_lag) if sound_lag else None
        self.has_tasks = bool(save_clock_to or watch or tries or loopback or sound_lag)


def _read_cable(wiring: Rig, source: str) -> tuple[Speaker, Input]:
    speaker, equals, name = (part.strip() for part in source.partition("="))
    if not equals:
        raise BadInput("--sound-lag takes a speaker and an input, like main=sound_in.")
    pins = [key for key, device in wiring.inputs.items() if device.pin and device.is_switch]
    if name not in pins:
        raise BadInput(f'no input "{name}" that is on or off. {did_you_mean(name, pins)}')
    return find_speaker(wiring, speaker), wiring.inputs[name]


def _read_try(wiring: Rig, source: str) -> tuple[Output, float]:
    name, _, time = (part.strip() for part in source.partition("="))
    output = find_output(wiring, name)
    width = read_time(time, name, 1e-4) if time else try_width(output)
    check_width(output, width)
    return output, width


def run_doctor(wiring: Rig, port: str | None, options: Options) -> None:
    """Make the checks and print each finding. Exit with status 1 if any failed."""
    verdicts: Counter[str] = Counter()

    def show(finding: Finding) -> None:
        verdicts[finding.verdict] += 1
        verdict = typer.style(f"{finding.verdict:<8}", fg=_COLORS[finding.verdict])
        typer.echo(f"{verdict} {finding.topic:<16} {finding.text}")

    print(f"{wiring.name}, from {wiring.document.place.file}")
    with stoppable():
        for finding in checks.check_without_board(wiring, date.today()):
            show(finding)
        if wiring.board.physical or port:
            try:
                with open_box(wiring, port) as box:
                    for finding in _check_board(box, options):
                        show(finding)
            except BadInput:
                raise
            except RigError as error:
                show(Finding("board", "failed", str(error)))
    print(f"{verdicts['ok']} ok, {verdicts['warning']} to look at, {verdicts['failed']} failed")
    if verdicts["failed"]:
        raise typer.Exit(1)


def _check_board(box: Box, options: Options) -> Iterator[Finding]:
    yield checks.check_firmware(box)
    with progress_bar() as progress:
        idle = listen(box, options.listen, progress)
    if options.save_clock_to:
        box.wiring = save_clock_error(options.save_clock_to, idle.clock)
        yield Finding("clock_error", "ok", f"saved in {options.save_clock_to}")
    yield from checks.check_idle(box.wiring, idle)
    if options.jumper:
        wire = f"Join {options.jumper[0]} to {options.jumper[1]} with a jumper wire"
        if at_terminal():
            ask(f"{wire}, and press Enter")
        with progress_bar() as progress:
            result = measure_loopback(box, options.jumper, progress=progress)
        yield from checks.check_loopback(result)
    if options.sound_cable:
        yield _measure_lag(box, *options.sound_cable)
    for output, width in options.tries:
        yield _try(box, output, width)
    for inputs in input_groups(box.wiring) if options.watch else ():
        print(f"Watching {', '.join(sensor.name for sensor in inputs) or 'nothing'}:", flush=True)
        watch_inputs(box, _show_input, options.watch, inputs)
    if at_terminal() and not options.has_tasks and (box.wiring.inputs or box.wiring.outputs):
        yield from _interactive_test(box)


def _measure_lag(box: Box, speaker: Speaker, sensor: Input) -> Finding:
    if at_terminal():
        ask(f"The bursts are loud. Join {speaker.name} to {sensor.pin}, and press Enter")
    topic, path = f"lag of {speaker.name}", Path(box.wiring.document.place.file)
    try:
        lag = measure_lag(box, speaker, sensor)
    except RigError as error:
        if isinstance(error, Cancelled):
            raise
        return Finding(topic, "failed", str(error))
    box.wiring = save_lag(path, speaker, lag)
    text = f"{lag.median * 1e3:.1f} ms, varying by {lag.spread * 1e3:.1f} ms; saved in {path}"
    return Finding(topic, "ok" if lag.spread < _STEADY_LAG else "warning", text)


def _try(box: Box, output: Output, width: float) -> Finding:
    pulse_output(box, output.name, width)
    return Finding(f"{output.kind} {output.name}", "ok", f"{output.pin} was on for {width:g} s")


def _show_input(row: Row) -> None:
    change = row.name if row.kind == "warning" else f"{row.name} {show_reading(row)}"
    print(f"{row.time:9.3f} s  {change}", flush=True)


def _interactive_test(box: Box) -> Iterator[Finding]:
    """Show the inputs live, and pulse each output whose name is typed."""
    groups = input_groups(box.wiring)
    inputs, group_of = groups[0], {sensor.name: group for group in groups for sensor in group}
    print("\nWork each sensor, and it shows here. To try an output, type its name, or NAME=TIME.")
    print(f"Outputs: {', '.join(box.wiring.outputs) or 'none'}")
    if len(groups) > 1:
        waiting = ", ".join(sensor.name for group in groups[1:] for sensor in group)
        print(f"The board cannot watch every input at once. Type a name to see it: {waiting}")
    while True:
        with box.in_background(partial(watch_inputs, box, _show_input, None, inputs)):
            answer = ask("Output, or Enter to finish")
        if not answer:
            return
        if answer in group_of:
            inputs = group_of[answer]
            continue
        try:
            output, width = _read_try(box.wiring, answer)
        except BadInput as error:
            print(error.message)
            continue
        if not output.kind.confirm_test or confirm(f"Fire the {output.kind} for {width:g} s?"):
            yield _try(box, output, width)
