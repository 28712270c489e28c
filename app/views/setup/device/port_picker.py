"""Choosing a port: listed as they are plugged in, identified on request, or typed."""

import asyncio

from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap, QShowEvent
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget
from shiboken6 import isValid

from ....base.errors import InputError
from ....devices import ports, scan
from ....devices.kind import DeviceKind, PortAdvice
from ....devices.ports import SIMULATOR, PortInfo
from ....machine.machine import Machine
from ...widgets import dialogs
from ...widgets.controls import button, column, describe, label, restyle, row, set_unavailable
from ...widgets.tasks import spawn
from ...widgets.theme import GRID_PX, tone_colour

TITLES_PX = 11 * GRID_PX
_RELIST_MS = 1500
_NAME = Qt.ItemDataRole.UserRole


class PortPicker(QWidget):
    identified = Signal(object)
    """What was found on the chosen port."""

    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine = machine
        self._kind: DeviceKind | None = None
        self._ports: list[PortInfo] = []
        self._found: dict[str, scan.Found | None] = {}
        self._is_listing = False
        self._indent = QPixmap(14, 14)  # in place of a tick box, so that the names line up
        self._indent.fill(Qt.GlobalColor.transparent)
        self.list = describe(
            QListWidget(), "Ports", "Click a port to use it. Tick the ports that Identify may probe."
        )
        self.list.setFixedHeight(12 * GRID_PX)
        self.list.setWordWrap(True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setProperty("role", "roomy")
        self.port = describe(
            QLineEdit(), "Port", "A port's name, socket://HOST:PORT, rfc2217://HOST:PORT, or sim"
        )
        tip = "Find out which controller is on the ticked ports and the typed one"
        self.identify = button("Identify", tip, self._identify, icon="search")
        self.message, self.switches = label(role="caption", wrap=True), _DipSwitch()
        title = label("Port")
        title.setMinimumWidth(TITLES_PX + GRID_PX // 2)
        self.setLayout(column(self.list, row(title, self.port, self.identify), self.switches, self.message))
        self.list.currentItemChanged.connect(lambda item: self._take(item))
        self.port.textChanged.connect(lambda: self._advise())
        self._timer = QTimer(self, interval=_RELIST_MS)
        self._timer.timeout.connect(self._start_listing)

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()
        self._start_listing()

    def set_kind(self, kind: DeviceKind) -> None:
        before, self._kind = self._kind, kind
        if before is None or before.addresses != kind.addresses:
            if self.port.text().strip() != SIMULATOR:  # which must never turn into a real card's address
                self.port.setText(kind.addresses[0] if kind.addresses else "")
            self.port.setPlaceholderText(
                "A base address" if kind.addresses else "Pick one, or type socket://host:port"
            )
            self._fill()
        set_unavailable(
            self.identify,
            "A card's address is never scanned. Read it off its switch." if kind.addresses else "",
        )
        self._advise()

    def choice(self) -> tuple[str, str]:
        """The port, and its adapter's serial number if no other port shares it."""
        port = self.port.text().strip()
        if not port:
            raise InputError("Pick a port, or type its name.")
        if self._kind and self._kind.advise_port and port != SIMULATOR:
            self._kind.advise_port(port)
        serial = next((info.usb_serial for info in self._ports if info.name == port), "")
        return port, serial if [info.usb_serial for info in self._ports].count(serial) == 1 else ""

    def _start_listing(self) -> None:
        if not self._is_listing and self.isVisible():
            self._is_listing = True
            spawn(self._relist())

    async def _relist(self) -> None:
        (found,) = await asyncio.gather(asyncio.to_thread(ports.list_ports), return_exceptions=True)
        self._is_listing = False
        if not isValid(self):  # the dialog closed meanwhile: Windows can take a second
            return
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
        ticked, addresses = self._ticked(), self._kind.addresses if self._kind else ()
        users = {
            device.config.port: device.name for device in self._machine.devices if not device.is_simulated
        }
        listed = [PortInfo(address, "", "") for address in addresses] or self._ports
        self.list.blockSignals(True)
        self.list.clear()
        for info in [*listed, PortInfo(SIMULATOR, "a simulated controller, for trying things out", "")]:
            found = self._found.get(info.name)
            remark = ""
            if info.name in users:
                remark = f"used by {users[info.name]}"
            elif info.name in self._found:
                remark = found.kind.title if found else "nothing recognised"
            item = QListWidgetItem(
                "  ·  ".join(filter(None, (info.name, info.description, remark))), self.list
            )
            item.setData(_NAME, info.name)
            if info in self._ports and info.name not in users:
                item.setCheckState(Qt.CheckState.Checked if info.name in ticked else Qt.CheckState.Unchecked)
            else:
                item.setIcon(self._indent)
        self.list.blockSignals(False)

    def _take(self, item: QListWidgetItem | None) -> None:
        if item:
            self.port.setText(item.data(_NAME))
            if found := self._found.get(item.data(_NAME)):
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
        results = await asyncio.gather(
            *(asyncio.to_thread(scan.identify, name) for name in names), return_exceptions=True
        )
        if not isValid(self):
            return
        set_unavailable(self.identify, "")
        sentences, matches = [], {}
        for name, result in zip(names, results, strict=True):
            if isinstance(result, BaseException):
                sentences.append(str(result))
                continue
            self._found[name] = result
            sentences.append(
                f"{name}: {result.kind.title}."
                if result
                else f"{name}: nothing recognised; check its power and cable."
            )
            if result:
                matches[name] = result
        self._fill()
        for name, found in list(matches.items())[:1]:
            self.port.setText(name)
            self.identified.emit(found)
        self._say(" ".join(sentences), "good" if matches else "warning")

    def _advise(self) -> None:
        advice, port = PortAdvice(), self.port.text().strip()
        if self._kind and self._kind.advise_port and port not in ("", SIMULATOR):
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
                painter.fillRect(
                    QRectF(place * step + 13, 6 if on else 27, step - 26, 19), Qt.GlobalColor.white
                )
                painter.drawText(QRectF(place * step, 54, step, 18), centre, name)
