"""Names that every Qt model here needs."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, Qt

Index = QModelIndex | QPersistentModelIndex
ROOT = QModelIndex()
Role = Qt.ItemDataRole
TONE = Role.UserRole + 1
"""The name of a theme colour for the text: muted, accent, good, warning or danger."""
