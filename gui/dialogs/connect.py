"""Choosing what to connect to."""

from PySide6.QtWidgets import QComboBox, QLineEdit, QTabWidget, QWidget

from gui.dialogs.base import Dialog
from gui.station import Station
from gui.widgets.basics import STRETCH, Label, Part, button, column, row, sentence
from gui.widgets.fields import Choice, Form
from gui.widgets.platform_choice import PlatformChoice
from hardware.ports import list_ports

_BAUD_RATES = ("9600", "57600", "115200", "230400", "460800", "921600")
_SCHEMES = {
    "udpout": "UDP: we call the platform",
    "udpin": "UDP: the platform calls us",
    "tcpout": "TCP: we call the platform",
    "tcpin": "TCP: the platform calls us",
}
SIMULATOR, SERIAL, NETWORK = range(3)


def _tab(*parts: Part) -> QWidget:
    tab = QWidget()
    tab.setLayout(column(*parts, STRETCH, margin=10))
    return tab


class ConnectDialog(Dialog):
    def __init__(self, parent: QWidget, station: Station) -> None:
        super().__init__(parent, "Connect")
        self._station = station
        self.tabs = QTabWidget()
        self.tabs.addTab(self._simulator_tab(), "Simulator")
        self.tabs.addTab(self._serial_tab(), "Serial port")
        self.tabs.addTab(self._network_tab(), "Wi-Fi or network")
        self.message = Label(wrap=True)
        self.connect_button = button("Connect", self._connect, primary=True)
        self.connect_button.setDefault(True)
        buttons = row(STRETCH, button("Close", self.close), self.connect_button)
        self.setLayout(column(self.tabs, self.message, buttons, margin=12))
        self.resize(520, 280)

    def _simulator_tab(self) -> QWidget:
        form = Form()
        form.add("Platform", PlatformChoice(self._station))
        about = "The nonlinear model, flown live behind the same protocol as a real platform."
        return _tab(form, Label(about, "muted", wrap=True))

    def _serial_tab(self) -> QWidget:
        self.port, self.baud = QComboBox(editable=True), QComboBox(editable=True)
        self._port_name = Label(role="muted", wrap=True)
        self.baud.addItems(_BAUD_RATES)
        self.baud.setCurrentText("115200")
        form = Form()
        form.add("Port", self.port, hint="Choose one, or type its name.")
        form.add("Baud rate", self.baud)
        self.port.currentTextChanged.connect(self._name_port)
        self._find_ports()
        caution = "Opening a port resets many Arduino boards. Let the wheels spin down first."
        again = row((self._port_name, 1), button("Look again", self._find_ports))
        return _tab(form, again, Label(caution, "muted", wrap=True))

    def _find_ports(self) -> None:
        self._ports = {port.device: port.description for port in list_ports()}
        self.port.clear()
        self.port.addItems(list(self._ports))
        self._name_port()

    def _name_port(self) -> None:
        none = "" if self._ports else "No serial port was found."
        self._port_name.setText(self._ports.get(self.port.currentText(), none))

    def _network_tab(self) -> QWidget:
        self.scheme = Choice(_SCHEMES)
        self.host, self.number = QLineEdit(placeholderText="192.168.4.1"), QLineEdit("14550")
        form = Form()
        form.add("Way", self.scheme)
        form.add("Address", self.host)
        form.add("Port", self.number)
        about = (
            "When we call, the address is the platform's. When it calls us, the address is this "
            "computer's on that network; left empty, only programs on this computer can call."
        )
        return _tab(form, Label(about, "muted", wrap=True))

    def url(self) -> str:
        if self.tabs.currentIndex() == SERIAL:
            return f"serial://{self.port.currentText().strip()}:{self.baud.currentText().strip()}"
        return f"{self.scheme.key}://{self.host.text().strip()}:{self.number.text().strip()}"

    def _connect(self) -> None:
        if self.tabs.currentIndex() == SIMULATOR:
            self._station.simulate()
            self.close()
            return
        self.message.say(f"Opening {self.url()}…", "muted")
        self.connect_button.setEnabled(False)
        self._station.connect_to(self.url(), self.if_open(self.close), self.if_open(self._failed))

    def _failed(self, message: str) -> None:
        self.message.say(sentence(message), "error")
        self.connect_button.setEnabled(True)
