"""Fonts for names in scripts that matplotlib's own font lacks."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def find_glyphs(ax: Axes, ticks: Sequence[Text] = ()) -> Axes:
    """Add fonts of this machine to the axes' labels and legend, for letters that would be boxes."""
    legend = ax.get_legend()
    titles = ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts, *ticks
    for text in (*titles, *(legend.get_texts() if legend else ())):
        if not text.get_text().isascii():
            own = _letters_of(font_manager.findfont(text.get_fontproperties()))
            if lacking := frozenset(map(ord, text.get_text().replace("\n", ""))) - own:
                text.set_fontfamily([*text.get_fontfamily(), *_families_with(lacking)])
    return ax


def has_glyphs(text: str) -> bool:
    """Tell whether the fonts of this machine have all the letters of a text."""
    lacking = frozenset(map(ord, text)) - _letters_of(
        font_manager.findfont(font_manager.FontProperties())
    )
    for family in _families_with(lacking) if lacking else ():
        lacking -= _letters_of(font_manager.findfont(font_manager.FontProperties(family=[family])))
    return not lacking


@cache
def _families_with(letters: frozenset[int]) -> list[str]:
    """Return as few fonts as have the letters between them."""
    _add_new_fonts()
    having: dict[str, frozenset[int]] = {}
    for font in sorted(
        font_manager.fontManager.ttflist, key=lambda x: ("Sans" not in x.name, x.name)
    ):
        # That font has a placeholder for every letter.
        if font.name not in having and not font.name.replace(" ", "").startswith("LastResort"):
            regular = font_manager.findfont(font_manager.FontProperties(family=[font.name]))
            having[font.name] = letters & _letters_of(regular)
    families = []
    while letters & having[best := max(having, key=lambda name: len(letters & having[name]))]:
        families.append(best)
        letters -= having[best]
    return families


def _add_new_fonts() -> None:
    """Add the fonts that were installed since matplotlib made its list."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(path)


def _letters_of(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
