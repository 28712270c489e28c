"""Choosing a port: listed as they are plugged in, identified on request, or typed."""

import asyncio

from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap, QShowEvent
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from ....base.errors import InputError
from ....devices import ports, scan
from ....devices.kind import DeviceKind, PortAdvice
from ....devices.ports import SIMULATOR, PortInfo
from ....machine.machine import Machine
from ...widgets import dialogs
from ...widgets.controls import button, column, describe, label, restyle, row, set_unavailable
from ...widgets.tasks import spawn, unless_deleted
from ...widgets.theme import GRID_PX, tone_colour

TITLES_PX = 11 * GRID_PX
_RELIST_MS = 1500
_NAME = Qt.ItemDataRole.UserRole


class PortPicker(QWidget):
    identified = Signal(object)
    """It carries what was found on the chosen port."""

    def __init__(self, machine: Machine, kind: DeviceKind) -> None:
        super().__init__()
        self._machine, self._kind = machine, kind
        self._ports: list[PortInfo] = []
        self._found: dict[str, scan.Found | None] = {}
        self._is_listing = False
        self._indent = QPixmap(14, 14)  # It stands in for a tick box, so that the names line up.
        self._indent.fill(Qt.GlobalColor.transparent)
        tip = "Click a port to use it. Tick the ports that Identify may probe."
        self.list = describe(QListWidget(), "Ports", tip)
        self.list.setFixedHeight(12 * GRID_PX)
        self.list.setWordWrap(True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setProperty("role", "roomy")
        tip = "A port's name, socket://HOST:PORT, rfc2217://HOST:PORT, or sim"
        self.port = describe(QLineEdit(), "Port", tip)
        tip = "Find out which controller is on the ticked ports and the typed one"
        self.identify = button("Identify", tip, self._identify, icon="search")
        self.message, self.switches = label(role="caption", wrap=True), _DipSwitch()
        title = label("Port")
        title.setMinimumWidth(TITLES_PX + GRID_PX // 2)
        self.setLayout(column(self.list, row(title, self.port, self.identify), self.switches, self.message))
        self.list.currentItemChanged.connect(lambda item: self._choose(item.data(_NAME)) if item else None)
        self.port.textChanged.connect(lambda: self._advise())
        self._timer = QTimer(self, interval=_RELIST_MS)
        self._timer.timeout.connect(self._start_listing)
        self._offer_addresses()
        self._advise()

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()
        self._start_listing()

    def set_kind(self, kind: DeviceKind) -> None:
        before, self._kind = self._kind, kind
        if before.addresses != kind.addresses:
            self._offer_addresses()
        self._advise()

    def _offer_addresses(self) -> None:
        """A card has a few base addresses in place of the PC's ports."""
        addresses = self._kind.addresses
        if self.port.text().strip() != SIMULATOR:  # That must never turn into a real card's address.
            self.port.setText(addresses[0] if addresses else "")
        hint = "A base address" if addresses else "Pick one, or type socket://host:port"
        self.port.setPlaceholderText(hint)
        reason = "A card's address is never scanned. Read it off its switch."
        set_unavailable(self.identify, reason if addresses else "")
        self._fill()

    def choice(self) -> tuple[str, str]:
        """Return the port, and its adapter's serial number if no other port shares it."""
        port = self.port.text().strip()
        if not port:
            raise InputError("Pick a port, or type its name.")
        if self._kind.advise_port and port != SIMULATOR:
            self._kind.advise_port(port)
        serial = next((info.usb_serial for info in self._ports if info.name == port), "")
        return port, serial if [info.usb_serial for info in self._ports].count(serial) == 1 else ""

    def _start_listing(self) -> None:
        if not self._is_listing and self.isVisible():
            self._is_listing = True
            spawn(self._relist())

    async def _relist(self) -> None:
        listing = asyncio.gather(asyncio.to_thread(ports.list_ports), return_exceptions=True)
        (found,) = await unless_deleted(self, listing)  # Windows can take a second.
        self._is_listing = False
        if isinstance(found, BaseException):
            self._timer.stop()
            self._say(str(found), "warning")
        elif found != self._ports:
            self._ports = found
            self._fill()

    def _ticked(self) -> list[str]:
        items = map(self.list.item, range(self.list.count()))
        return [item.data(_NAME) for item in items if item.checkState() is Qt.CheckState.Checked]

    def _fill(self) -> None:
        ticked = self._ticked()
        users = {each.config.port: each.name for each in self._machine.devices if not each.is_simulated}
        listed = [PortInfo(address, "", "") for address in self._kind.addresses] or self._ports
        self.list.blockSignals(True)
        self.list.clear()
        for info in [*listed, PortInfo(SIMULATOR, "a simulated controller, for trying things out", "")]:
            found, remark = self._found.get(info.name), ""
            if info.name in users:
                remark = f"used by {users[info.name]}"
            elif info.name in self._found:
                remark = found.kind.title if found else "nothing recognised"
            parts = info.name, info.description, remark
            item = QListWidgetItem("  ·  ".join(filter(None, parts)), self.list)
            item.setData(_NAME, info.name)
            if info in self._ports and info.name not in users:
                item.setCheckState(Qt.CheckState.Checked if info.name in ticked else Qt.CheckState.Unchecked)
            else:
                item.setIcon(self._indent)
        self.list.blockSignals(False)

    def _choose(self, name: str) -> None:
        self.port.setText(name)
        if found := self._found.get(name):
            self.identified.emit(found)

    async def _identify(self) -> None:
        typed = self.port.text().strip()
        names = [name for name in dict.fromkeys([typed, *self._ticked()]) if name not in ("", SIMULATOR)]
        if not names:
            self._say("Tick or type the ports to probe first.", "warning")
            return
        if not await dialogs.ask(self, "Is the motor power off?", scan.warning(), ["It is off: identify"]):
            return
        set_unavailable(self.identify, "It is identifying now.")
        self._say(f"Identifying {', '.join(names)}…")
        probes = (asyncio.to_thread(scan.identify, name) for name in names)
        results = await unless_deleted(self, asyncio.gather(*probes, return_exceptions=True))
        set_unavailable(self.identify, "")
        sentences, matches = [], []
        for name, result in zip(names, results, strict=True):
            if isinstance(result, BaseException):
                sentences.append(str(result))
                continue
            self._found[name] = result
            if result:
                matches.append(name)
            verdict = result.kind.title if result else "nothing recognised; check its power and cable"
            sentences.append(f"{name}: {verdict}.")
        self._fill()
        if matches:
            self._choose(matches[0])
        self._say(" ".join(sentences), "good" if matches else "warning")

    def _advise(self) -> None:
        advice, port = PortAdvice(), self.port.text().strip()
        if self._kind.advise_port and port not in ("", SIMULATOR):
            try:
                advice = self._kind.advise_port(port)
            except InputError as error:
                advice = PortAdvice(warning=str(error))
        self.switches.show_levers(advice.switches)
        self._say(f"{advice.warning} {advice.text}".strip(), "warning" if advice.warning else "caption")

    def _say(self, text: str, role: str = "caption") -> None:
        self.message.setText(text)
        restyle(self.message, "role", role)


class _DipSwitch(QWidget):
    _LEVER_PX = 5 * GRID_PX

    def __init__(self) -> None:
        super().__init__()
        self.levers: tuple[tuple[str, bool], ...] = ()
        self.setFixedHeight(9 * GRID_PX)

    def show_levers(self, levers: tuple[tuple[str, bool], ...]) -> None:
        self.levers = levers
        describe(self, "Address switch", ", ".join(f"{name} {'on' if on else 'off'}" for name, on in levers))
        self.setVisible(bool(levers))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        step, centre = self._LEVER_PX, Qt.AlignmentFlag.AlignCenter
        with QPainter(self) as painter:
            painter.drawText(QRectF(0, 4, step, 22), centre, "ON")
            painter.drawText(QRectF(0, 26, step, 22), centre, "OFF")
            painter.fillRect(QRectF(step, 0, step * len(self.levers), 52), tone_colour("accent"))
            for place, (name, on) in enumerate(self.levers, start=1):
                painter.fillRect(QRectF(place * step + 11, 4, step - 22, 44), Qt.GlobalColor.black)
                lever = QRectF(place * step + 13, 6 if on else 27, step - 26, 19)
                painter.fillRect(lever, Qt.GlobalColor.white)
                painter.drawText(QRectF(place * step, 54, step, 18), centre, name)
