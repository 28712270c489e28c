"""Keeps names that users type from being read as markup."""

import html


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is HTML, so make it HTML with the text escaped."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def caption(text: str) -> str:
    """For buttons, menus and tabs, where `&` would mark a shortcut."""
    return text.replace("&", "&&")
