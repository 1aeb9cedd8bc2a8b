import io
import warnings

import pandas as pd
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure

import bayescop as bc

# The last letter is for private use, so that no font of the machine has them all.
NAME = "火災損失\U000f1234"


def write_font(path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 700))
    pen.lineTo((900, 0))
    pen.closePath()
    font, glyphs = FontBuilder(1000), dict.fromkeys([".notdef", "letter"], pen.glyph())
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, NAME), "letter"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


def test_a_name_gets_a_font_that_has_its_letters(tmp_path, monkeypatch):
    write_font(path := str(tmp_path / "triangles.ttf"))
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [path])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    data, figure = pd.DataFrame(bc.Gumbel(2).rvs(30, seed=1), columns=[NAME, "λ"]), Figure()
    ax = bc.plot.ranks(data, ax=figure.subplots())
    assert ax.xaxis.label.get_fontfamily()[1:] == ["Triangles"]
    assert ax.yaxis.label.get_fontfamily()[1:] == []
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        figure.savefig(io.BytesIO(), format="png")
