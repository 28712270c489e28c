"""Serves a simulator to other programs, on a pty or on loopback, at the true pace of its line."""

import contextlib
import os
import select
import socket
import sys
import threading
from collections.abc import Callable

from ...base.errors import InputError, PortError
from .line import SerialSimulator

_IDLE_S = 0.05
_CHUNK_BYTES = 1024


class SimulatorServer:
    """`tcp_port` 0 takes any free port. None is a pty, where the system has them."""

    def __init__(self, simulator: SerialSimulator, tcp_port: int | None) -> None:
        self._simulator = simulator
        self._closing = threading.Event()
        self._catch_up_at_s = 0.0
        self._listener: socket.socket | None = None
        self._client: socket.socket | None = None
        if tcp_port is None and sys.platform != "win32":
            import tty

            # Keeping the far side open too lets clients come and go.
            self._pty, self._far_side = os.openpty()
            tty.setraw(self._far_side)
            os.set_blocking(self._pty, False)
            self.port_name = os.ttyname(self._far_side)
            return
        if not 0 <= (tcp_port or 0) <= 65535:
            raise InputError(f"The TCP port must be from 0 to 65535, not {tcp_port}.")
        try:
            self._listener = socket.create_server(("127.0.0.1", tcp_port or 0))
        except OSError as error:
            raise PortError(
                f"Cannot listen on TCP port {tcp_port}.", "It may be in use; pick another."
            ) from error
        self.port_name = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def serve(self) -> None:
        """It returns after `shut_down`."""
        try:
            while not self._closing.is_set():
                if self._listener:
                    self._serve_socket(self._listener)
                else:
                    self._pump(
                        self._pty,
                        lambda: os.read(self._pty, _CHUNK_BYTES),
                        lambda data: os.write(self._pty, data),
                    )
        finally:
            if self._listener:
                self._hang_up()
                self._listener.close()
            else:
                os.close(self._pty)
                os.close(self._far_side)

    def shut_down(self) -> None:
        self._closing.set()

    def _serve_socket(self, listener: socket.socket) -> None:
        if client := self._client:
            try:
                if not self._pump(client.fileno(), lambda: client.recv(_CHUNK_BYTES), client.send):
                    self._hang_up()
            except OSError:
                self._hang_up()
        elif select.select([listener], [], [], _IDLE_S)[0]:
            self._client = listener.accept()[0]
            self._client.setblocking(False)
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._simulator.take(sys.maxsize)  # what was sent with no client there is lost

    def _pump(self, descriptor: int, read: Callable[[], bytes], write: Callable[[bytes], int]) -> bool:
        """Move bytes both ways once. It returns False when the client has gone."""
        simulator = self._simulator
        wait_s = max(min(simulator.next_byte_s(), self._catch_up_at_s) - simulator.clock.now_s(), 0)
        if simulator.backlog_bytes() > _CHUNK_BYTES:
            simulator.clock.sleep(wait_s)
        elif select.select([descriptor], [], [], wait_s)[0]:
            if not (data := read()):
                return False
            simulator.put(data)
        with simulator.lock:
            if (now_s := simulator.clock.now_s()) >= min(simulator.next_heard_s(), self._catch_up_at_s):
                simulator.sync()
                self._catch_up_at_s = min(simulator.next_event_s(), now_s + _IDLE_S)
            data = simulator.take_sent(_CHUNK_BYTES)
        if data:
            with contextlib.suppress(BlockingIOError):  # as on a real line, what nobody reads is lost
                write(data)
        return True

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
            self._client = None
