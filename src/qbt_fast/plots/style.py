"""What the plots have in common."""

from types import ModuleType
from typing import TYPE_CHECKING

from qbt_fast.errors import import_extra
from qbt_fast.model.results import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Told apart in grey and by the colour-blind too.
SONG, QUERY, FAINT = "#4b6a88", "#d2431e", "#9aa0a8"
WIDTH_INCHES = 9

_WIDEST_TITLE = 56
# matplotlib's own font has no East Asian script.
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Arial Unicode MS"),
    *("Hiragino Sans", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
)


def matplotlib(module: str) -> ModuleType:
    return import_extra(f"matplotlib.{module}", "plot", "a plot")


def set_title(ax: "Axes", name: str, remark: str) -> None:
    """Head the axes with a user's text, which is never read as mathematics or TeX."""
    name = printable(name)
    if len(name) > _WIDEST_TITLE:
        name = f"{name[: _WIDEST_TITLE - 1]}…"
    title = ax.set_title(
        f"{name}: {remark}", loc="left", fontsize="medium", parse_math=False, usetex=False
    )
    if not name.isascii():
        installed = matplotlib("font_manager").get_font_names()
        fallbacks = [font for font in _FALLBACK_FONTS if font in installed]
        title.set_fontfamily([*title.get_fontfamily(), *fallbacks])


def finish(ax: "Axes") -> None:
    """Drop the needless borders, and name what was drawn in a row along the top."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper right", ncols=4, frameon=False, fontsize="small", borderaxespad=0)
