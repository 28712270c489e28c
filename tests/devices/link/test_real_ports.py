"""The link over ptys, loopback sockets and ser2net, and what it says when a port cannot be used."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import serial

from stepdeck.base.errors import DeviceError, PortError, PortHeldError
from stepdeck.base.files import disk
from stepdeck.devices.clock import Clock
from stepdeck.devices.link import port_claims, serial_port
from stepdeck.devices.link.serial_port import SerialPort, serial_wire
from stepdeck.devices.registry import kind_of
from stepdeck.devices.scan import identify
from stepdeck.devices.state import Link, Outcome
from tests.devices.link.live import PATIENCE_S, is_turning, submit, wait_until, working
from tests.support.kinds import SERIAL
from tests.support.served import sim_thread

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")
TIOCGEXCL = 0x80045440
SER2NET = shutil.which("ser2net") or shutil.which("ser2net", path="/usr/sbin")
# pyserial's RFC 2217 client calls Thread.setDaemon and setName.
pytestmark = pytest.mark.filterwarnings("ignore:set(Daemon|Name):DeprecationWarning")


def move_and_check(key, port, simulator, steps=40):
    with working(key, port) as worker:
        axis = next(iter(worker.snapshot.axes))
        state = submit(worker, axis, steps).result(PATIENCE_S)[axis]
    assert (state.outcome, state.position_steps) == (Outcome.ARRIVED, steps)
    assert simulator.shafts[axis].position_steps == steps


@pytest.mark.parametrize(
    ("key", "tcp_port"), [*(pytest.param(key, None, marks=needs_pty) for key in SERIAL), ("genstepper", 0)]
)
def test_a_move_is_exact_over_a_pty_or_a_socket(key, tcp_port):
    with sim_thread(key, tcp_port) as (port, simulator):
        move_and_check(key, port, simulator)


@contextlib.contextmanager
def ser2net(device, scheme, folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        number = probe.getsockname()[1]
    config = folder / "ser2net.yaml"
    config.write_text(
        "connection: &bench\n"
        f"  accepter: {'telnet(rfc2217),' * (scheme == 'rfc2217')}tcp,127.0.0.1,{number}\n"
        f"  connector: serialdev(nouucplock),{device},9600n81,local\n"
        "  options:\n    chardelay: false\n",
        encoding="utf-8",
    )

    def is_listening():  # without connecting, which would take the port's only place
        with open("/proc/net/tcp", encoding="ascii") as table:  # noqa: PTH123
            return f"0100007F:{number:04X} 00000000:0000 0A" in table.read()

    with subprocess.Popen([SER2NET, "-n", "-u", "-c", config], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(is_listening)
            yield f"{scheme}://127.0.0.1:{number}"
        finally:
            process.kill()


@pytest.mark.skipif(not SER2NET or sys.platform != "linux", reason="ser2net is not installed")
@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_through_ser2net_a_move_is_exact_and_a_second_user_is_refused(scheme, tmp_path, monkeypatch):
    with sim_thread("s100smc") as (device, simulator), ser2net(device, scheme, tmp_path) as port:
        with working("s100smc", port) as worker:
            # 255 is Telnet's escape byte, and crosses both ways: as the count, and as the steps made.
            state = submit(worker, "0", 255, 3840).result(PATIENCE_S)["0"]
            monkeypatch.setattr(port_claims, "lock", lambda _port: contextlib.nullcontext(True))  # another PC
            with (
                pytest.raises(PortError, match="no other program is using") as caught,
                working("s100smc", port + "?timeout=0.3" * (scheme == "rfc2217")),
            ):
                pass
            assert port in str(caught.value)
        assert (state.outcome, simulator.shafts["0"].position_steps) == (Outcome.ARRIVED, 255)


@needs_pty
def test_a_scan_identifies_a_controller_on_a_real_port_and_frees_it():
    with sim_thread("ssc1u") as (port, _):
        assert identify(port).kind.key == "ssc1u"
        SerialPort(port, 9600).close()


def test_one_dead_link_does_not_delay_the_stop_of_another():
    with (
        sim_thread("genstepper", 0) as (port, simulator),
        sim_thread("genstepper", 0) as (dead_port, _),
        working("genstepper", port) as sound,
        working("genstepper", dead_port) as dead,
    ):
        submit(sound, "x", 90_000)
        wait_until(lambda: is_turning(simulator, "x"))
        stuck, release = threading.Event(), threading.Event()
        dead.call(lambda _driver: stuck.set() or release.wait(PATIENCE_S))  # as in a driver that hangs
        assert stuck.wait(PATIENCE_S)
        dead_stop, sound_stop = dead.stop(hard=True), sound.stop(hard=True)
        assert sound_stop.result(PATIENCE_S) == []
        assert (is_turning(simulator, "x"), dead_stop.done()) == (False, False)
        release.set()


def test_a_server_that_goes_in_mid_move_is_a_fault_and_the_motor_is_stopped_when_it_returns():
    with contextlib.ExitStack() as first:
        port, simulator = first.enter_context(sim_thread("genstepper", 0))
        with working("genstepper", port) as worker:
            move = submit(worker, "x", 90_000)
            wait_until(lambda: is_turning(simulator, "x"))
            first.close()
            assert move.result(PATIENCE_S)["x"].outcome is Outcome.FAULT
            assert f"{port} has hung up" in worker.snapshot.fault.hint
            with sim_thread("genstepper", int(port.rpartition(":")[2]), simulator):
                wait_until(lambda: worker.snapshot.link is Link.ONLINE and not is_turning(simulator, "x"))


@needs_pty
def test_a_missing_port_and_things_that_are_no_serial_port_are_named(tmp_path):
    (tmp_path / "file").touch()
    for name, cause in (
        ("gone", "There is no port"),
        ("file", "not a serial port"),
        ("", "not a serial port"),
    ):
        with pytest.raises(PortError, match=cause) as caught:
            SerialPort(str(tmp_path / name), 9600)
        assert str(tmp_path / name) in caught.value.cause


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("loop://", "is not a port"),
        ("socket://127.0.0.1", "not a whole address"),
        ("rfc2217://127.0.0.1:99999", "not a whole address"),
    ],
)
def test_a_bad_address_is_named(name, cause):
    with pytest.raises(PortError, match=cause):
        SerialPort(name, 9600)


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_server_that_is_not_there_is_named(scheme):
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        name = f"{scheme}://127.0.0.1:{unlistening.getsockname()[1]}"
        with pytest.raises(PortError, match=f"Cannot reach {name}: .*refused"):
            SerialPort(name, 9600)


@needs_pty
def test_a_silent_port_is_named_with_its_likely_causes():
    with sim_thread("s100smc") as (port, simulator):
        simulator.mute = True
        with pytest.raises(DeviceError, match=f"No reply on {port}.*power.*baud"), working("s100smc", port):
            pass


def test_a_network_port_has_one_owner_at_a_time():
    with sim_thread("s100smc", tcp_port=0) as (port, _):
        with contextlib.closing(SerialPort(port, 9600)), pytest.raises(PortError, match="is in use by"):
            SerialPort(port, 9600)
        SerialPort(port, 9600).close()
    for _ in range(2):  # a failure to open must not keep it
        with pytest.raises(PortError, match="Cannot reach"):
            SerialPort(port, 9600)


def test_a_network_port_is_opened_again_without_the_disk(monkeypatch):
    with sim_thread("s100smc", tcp_port=0) as (port, _):
        SerialPort(port, 9600).close()
        disk.finish()
        threads = []
        monkeypatch.setattr(Path, "mkdir", lambda *_, **__: threads.append(threading.current_thread().name))
        SerialPort(port, 9600).close()
        disk.finish()
    assert set(threads) == {"disk"}


@needs_pty
def test_a_port_opens_and_closes_while_the_disk_stalls(user_home):
    disk_is_free = threading.Event()
    disk.later(disk_is_free.wait)
    try:
        with sim_thread("s100smc") as (port, _):
            SerialPort(port, 9600).close()
        assert not (user_home / "ports").exists()
    finally:
        disk_is_free.set()
    disk.finish()
    assert not list((user_home / "ports").iterdir())


@needs_pty
def test_a_busy_port_says_who_holds_it():
    holding = (
        "import sys; from stepdeck.devices.link.serial_port import SerialPort\n"
        "from stepdeck.base.files import disk\n"
        "port = SerialPort(sys.argv[1], 9600); disk.finish(); print(flush=True); input()"
    )
    with sim_thread("s100smc") as (port, _):
        with (
            contextlib.closing(SerialPort(port, 9600)),
            pytest.raises(PortError, match="another device in this panel") as refusal,
        ):
            SerialPort(port, 9600)
        assert not isinstance(refusal.value, PortHeldError)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", holding, port], **pipes) as copy:
            try:
                copy.stdout.readline()
                with pytest.raises(
                    PortHeldError, match=rf"{port} is in use by Stepdeck \(process {copy.pid}, since"
                ):
                    SerialPort(port, 9600)
            finally:
                copy.kill()
        # The killed copy has left its note behind.
        with serial.Serial(port, exclusive=True), pytest.raises(PortError, match="in use by another program"):
            SerialPort(port, 9600)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("could not open port 'COM4': PermissionError(13, 'Zugriff verweigert', None, 5)", "COM4 is in use"),
        ("could not open port 'COM4': FileNotFoundError(2, 'Not found.', None, 2)", "There is no port COM4"),
        ("could not open port 'COM4': OSError(22, 'Semaphore timeout.', None, 121)", "does not respond"),
        ("Cannot configure port, ... PermissionError(13, 'Not functioning.', None, 31)", "does not respond"),
        ("Cannot configure port, ... OSError(22, 'Bad parameter.', None, 87)", "refuses these settings"),
    ],
)
def test_errors_as_pyserial_words_them_on_windows_are_told_apart(text, cause, monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(text)

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(PortError, match=cause):
        SerialPort("COM4", 9600)


@needs_pty
def test_the_framing_setting_reaches_the_port_and_the_pace_of_the_line(monkeypatch):
    kind, opened, open_port = kind_of("s100smc"), [], serial.serial_for_url
    monkeypatch.setattr(
        serial, "serial_for_url", lambda *a, **k: opened.append(open_port(*a, **k)) or opened[-1]
    )
    for framing, expected in (("8E1", (8, "E", 1)), ("8N2", (8, "N", 2))):
        with sim_thread("s100smc") as (port, _):
            wire = kind.make_channel(port, kind.settings(framing=framing), Clock(), None)
            wire.open()
            wire.close()
        assert (opened[-1].bytesize, opened[-1].parity, opened[-1].stopbits) == expected
        assert wire.byte_s == 11 / 9600


@needs_pty
def test_a_port_that_takes_no_data_does_not_hang_the_link():
    near, far = os.openpty()
    wire = serial_wire(os.ttyname(far), 9600, Clock(), None)
    wire.open()
    try:
        with pytest.raises(PortError, match="takes no data"):
            wire.send(bytes(1_000_000))
    finally:
        wire.close()
        os.close(near)
        os.close(far)


@pytest.mark.skipif(sys.platform != "linux", reason="Windows opens every port exclusively")
@pytest.mark.parametrize("passes_for_a_real_port", [True, False])
def test_a_real_port_is_closed_to_programs_that_look_for_no_lock(monkeypatch, passes_for_a_real_port):
    import fcntl

    if passes_for_a_real_port:
        monkeypatch.setattr(serial_port, "_PSEUDO_TERMINALS", "/nowhere/")
    with sim_thread("genstepper") as (name, _simulator), contextlib.closing(SerialPort(name, 9600)) as port:
        is_exclusive = fcntl.ioctl(port._serial.fileno(), TIOCGEXCL, bytes(4))
    assert any(is_exclusive) == passes_for_a_real_port
