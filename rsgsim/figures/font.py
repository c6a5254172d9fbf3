"""A light copy of Matplotlib's font, with the letters that figures commonly hold.

Each PDF embeds its own letters. Cutting those out of the whole font, with its 6,000 glyphs, takes longer than drawing.
"""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib import font_manager

WHOLE = "DejaVu Sans"
LIGHT = "DejaVuSans-Common"
LETTERS = "".join(map(chr, range(32, 127))) + "αβγλΣ×²−·"
POSTSCRIPT_NAME = 6  # its number in a font's table of names
UNUSED_TABLES = ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]


@cache
def families() -> list[str]:
    """For `font.family`: the light copy, and the whole font for any other letter."""
    font = TTFont(font_manager.findfont(font_manager.FontProperties(family=[WHOLE])), recalcTimestamp=False)
    cutter = subset.Subsetter(subset.Options(drop_tables=UNUSED_TABLES, legacy_kern=True, glyph_names=True))
    cutter.populate(text=LETTERS)
    cutter.subset(font)
    for record in font["name"].names:
        if record.nameID == POSTSCRIPT_NAME:  # a file tells its fonts apart by it
            record.string = LIGHT
    folder = tempfile.mkdtemp(prefix="rsgsim-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    file = Path(folder, f"{LIGHT}.ttf")
    font.save(file)
    font_manager.fontManager.ttflist.append(font_manager.FontEntry(fname=str(file), name=LIGHT, size="scalable"))
    return [LIGHT, WHOLE]
