"""Names that users give to things."""

import unicodedata


def is_one_line(name: str, most_characters: int) -> bool:
    return len(name) <= most_characters and not any(
        unicodedata.category(each) in ("Cc", "Cs", "Zl", "Zp") for each in name
    )
