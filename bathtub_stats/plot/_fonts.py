"""Fonts for the letters that matplotlib's own lacks, such as those of Japanese."""

from functools import cache
from typing import Any


@cache
def _letters_of(path: str) -> frozenset[int]:
    from matplotlib import ft2font

    try:
        return frozenset(ft2font.FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # the file is gone, or is no font that it can read
        return frozenset()


@cache
def _family_with(letter: str) -> str | None:
    """An installed one; a regular sans-serif, if there is one."""
    from matplotlib import font_manager

    fonts = (font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name)
    for font in sorted(fonts, key=lambda f: ("Sans" not in f.name, f.weight != 400, f.name)):
        if ord(letter) in _letters_of(font.fname):
            return font.name
    return None


def find_fonts(artist: Any) -> bool:
    """Give each of its texts the fonts that it needs. It tells whether all were found."""
    from matplotlib import font_manager, text

    are_found = True
    for label in artist.findobj(text.Text):
        if label.get_text().isascii():
            continue
        known = _letters_of(font_manager.findfont(label.get_fontproperties()))
        lacking = (
            letter for letter in label.get_text().replace("\n", "") if ord(letter) not in known
        )
        families = dict.fromkeys(map(_family_with, lacking))
        are_found &= None not in families
        label.set_fontfamily(
            list(dict.fromkeys([*label.get_fontfamily(), *filter(None, families)]))
        )
    return are_found
