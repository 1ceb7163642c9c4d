"""A4 pages with the report's type, tables and running notices."""

import logging
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from fpdf import FPDF, FontFace

from edge_app.report import fonts
from edge_app.text import printable

Colour = tuple[int, int, int]
INK: Colour = (25, 30, 38)
GREY: Colour = (95, 103, 115)
RULE: Colour = (205, 210, 218)
ALERT: Colour = (150, 70, 0)
MARGIN_MM = 15.0
LINE_MM = 4.3
_BODY_PT = 8.5
_LABEL_MM = 21.0
# A font with more is a Chinese, Japanese or Korean one, and would take 100 MiB or more to load.
_MOST_CHARACTERS = 10_000

# fontTools reports every table that it leaves out of an embedded font.
logging.getLogger("fontTools").setLevel(logging.ERROR)


class Sheet(FPDF):
    """`banner` heads every page and `notices` end it, so that no page can stray without them.

    `scratch` is a folder that lasts until the pages are written.
    """

    def __init__(self, banner: str | None, running_title: str, notices: str, scratch: Path) -> None:
        super().__init__(format="A4")
        self._banner, self._running_title, self._notices = banner, running_title, notices
        self.add_font("text", "", fonts.own_font())
        self.add_font("text", "B", fonts.own_font(bold=True))
        self._drawable = fonts.characters_of(fonts.own_font())
        self._drawable &= fonts.characters_of(fonts.own_font(bold=True))
        self._scratch = scratch
        self._fallbacks: list[str] = []
        self.undrawable: set[str] = set()
        self.set_margins(MARGIN_MM, 12)
        self.set_auto_page_break(True, margin=22)
        self.c_margin = 0
        # Or "{nb}" in a name or a note would turn into the number of pages.
        self.alias_nb_pages(None)  # type: ignore[arg-type]
        self.pen()
        # Kerning and ligatures would break up the words for anyone who searches the file.
        self.set_text_shaping(True, features={"kern": False, "liga": False})
        self.add_page()

    def header(self) -> None:
        if self._banner:
            self.pen(9, bold=True, colour=(255, 255, 255))
            self.set_fill_color(*ALERT)
            self.cell(0, 6, self._banner, align="C", fill=True)
            self.ln(9)

    def footer(self) -> None:
        self.set_y(-19)
        self.rule()
        self.pen(6.5, colour=GREY)
        self.ln(1.2)
        self.multi_cell(0, 3.1, self._notices, align="L", new_x="LMARGIN")
        self.cell(0, 3.1, self.drawable(f"Page {self.page_no()}  ·  {self._running_title}"))

    def pen(self, size_pt: float = _BODY_PT, *, bold: bool = False, colour: Colour = INK) -> None:
        self.set_font("text", "B" if bold else "", size_pt)
        self.set_text_color(*colour)

    def rule(self) -> None:
        self.set_draw_color(*RULE)
        self.set_line_width(0.2)
        self.line(self.l_margin, self.y, self.w - self.r_margin, self.y)

    def ink(self, colour: Colour, width_mm: float) -> None:
        self.set_draw_color(*colour)
        self.set_line_width(width_mm)

    def make_room(self, height_mm: float) -> None:
        if self.will_page_break(height_mm):
            self.add_page()

    def heading(self, text: str, *, keep_mm: float = 10) -> None:
        """`keep_mm` of what follows stays on the heading's page."""
        self.make_room(keep_mm + 9)
        self.ln(2.5)
        self.pen(9.5, bold=True)
        self.cell(0, 5, self.drawable(text), new_x="LMARGIN", new_y="NEXT")
        self.rule()
        self.ln(1.3)

    def paragraph(self, text: str, *, size_pt: float = _BODY_PT, colour: Colour = INK) -> None:
        self.pen(size_pt, colour=colour)
        self.multi_cell(0, size_pt / 2, self.drawable(text), align="L", new_x="LMARGIN")

    def facts(self, left: Sequence[tuple[str, str]], right: Sequence[tuple[str, str]]) -> None:
        """Two columns of labelled values."""
        self.make_room(LINE_MM * (1 + max(len(left), len(right))))
        top, page, ends = self.y, self.page, []
        for column, facts in enumerate((left, right)):
            self.set_y(top if self.page == page else self.y)
            for label, value in facts:
                self.set_x(self.l_margin + column * (self.epw / 2 + 2))
                self.pen(colour=GREY)
                self.cell(_LABEL_MM, LINE_MM, label)
                self.pen()
                width_mm = self.epw / 2 - 2 - _LABEL_MM
                self.multi_cell(width_mm, LINE_MM, self.drawable(value), align="L")
            ends.append((self.page, self.y))
        self.set_y(max(ends)[1])

    def grid(self, rows: Sequence[Sequence[str]], widths: Sequence[float]) -> None:
        """A table whose first row is its head. A "!" is bold, and a "normal" column grey."""
        self.pen(8)
        self.set_draw_color(*RULE)
        self.set_fill_color(255, 255, 255)
        self.set_line_width(0.15)
        with self.table(
            col_widths=tuple(widths),
            text_align="LEFT",
            v_align="TOP",
            line_height=3.7,
            padding=(0.35, 1.5, 0.35, 0),
            borders_layout="HORIZONTAL_LINES",
            headings_style=FontFace(color=GREY),
        ) as table:
            for cells in rows:
                row = table.row()
                for text, head in zip(cells, rows[0], strict=True):
                    style = FontFace(color=GREY, size_pt=7) if head == "normal" else None
                    if text.endswith(" !"):
                        style = FontFace(emphasis="BOLD", color=ALERT)
                    row.cell(self.drawable(text), style=style)
        self.ln(2)

    def drawable(self, text: str) -> str:
        """The text, with its code point in place of each character that no font has."""
        text = unicodedata.normalize("NFC", printable(text))
        lacking = {c for c in text if fonts.needs_a_glyph(c)} - self._drawable - self.undrawable
        if lacking:
            self._find_fonts(lacking)
        return "".join(f"[U+{ord(c):04X}]" if c in self.undrawable else c for c in text)

    def _find_fonts(self, lacking: set[str]) -> None:
        for path in fonts.installed_fonts():
            has = fonts.characters_of(path)
            if not has & lacking:
                continue
            family = f"other{len(self._fallbacks)}"
            try:
                if len(has) > _MOST_CHARACTERS:
                    has &= lacking
                    path = fonts.cut_down(path, has, self._scratch / f"{family}.otf")
                self.add_font(family, "", path)
            except Exception:  # a damaged font fails in many ways, and the next one may do
                continue
            self._fallbacks.append(family)
            self.set_fallback_fonts(self._fallbacks, exact_match=False)
            self._drawable |= has
            lacking = lacking - has
            if not lacking:
                return
        self.undrawable |= lacking
