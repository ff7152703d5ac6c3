"""The order in which the bars of a score that music21 has parsed are played.

Its own `expandRepeats` refuses a sign that lacks its partner, as many in real scores do.
"""

from typing import Any, NamedTuple

_MAX_PASSES = 8


class Span(NamedTuple):
    """A stretch of the written score that is played through, in quarter notes."""

    start: float
    stop: float


def playing_order(score: Any, staves: list[Any]) -> list[Span]:
    """Follow repeat signs, numbered endings, and a da capo or dal segno."""
    staff = max(staves, key=lambda each: len(_bars(each)))
    bars = _bars(staff)
    starts = [0.0, *(float(staff.elementOffset(bar)) for bar in bars[1:]), float(score.highestTime)]
    order = _with_jump(_repeated(bars, _endings(staff, bars)), _signs(staves))
    return [Span(starts[at], starts[at + 1]) for at in order] or [Span(0.0, starts[-1])]


def _repeated(bars: list[Any], endings: dict[int, list[int]]) -> list[int]:
    """The bars in the order that repeat signs and endings give them."""
    order, at, top, turn = [], 0, 0, 1
    while at < len(bars):
        if at != top and _repeats(bars[at].leftBarline, "start"):
            top, turn = at, 1
        closes = _repeats(bars[at].rightBarline, "end")
        last_ending = at in endings and at + 1 not in endings
        if turn in endings.get(at, [turn]):
            order.append(at)
            times = (bars[at].rightBarline.times or 2) if closes else 0
            again = turn + 1 in endings.get(at, []) or (at in endings and not last_ending)
            if closes and (turn < times or again) and turn < _MAX_PASSES:
                at, turn = top, turn + 1
                continue
            if last_ending or (closes and at not in endings):
                top, turn = at + 1, 1
        elif last_ending and not closes:
            top, turn = at + 1, 1
        at += 1
    return order


def _with_jump(order: list[int], signs: list[tuple[int, str]]) -> list[int]:
    """Go back at the first da capo or dal segno, and play on to the coda sign or the fine.

    As is the custom, nothing is repeated on the way, and of several endings the last is taken.
    """
    jumps = [(at, sign) for at, sign in signs if sign.startswith(("DaCapo", "DalSegno"))]
    if not jumps or jumps[0][0] not in order:
        return order
    leave, jump = jumps[0]

    def marked(name: str, first: int, last: int) -> list[int]:
        return [at for at, sign in signs if sign == name and first <= at <= last]

    backs = [0] if jump.startswith("DaCapo") else marked("Segno", 0, leave)
    if not backs:
        return order
    back, after = backs[0], len(order) - order[::-1].index(leave)
    codas = [] if jump.endswith("Fine") else marked("Coda", back, leave)
    stop = (codas or marked("Fine", back, leave) or [leave])[0]
    again = [at for at in _last_pass(order[:after]) if back <= at <= stop]
    # What is written after the jump is the coda, or more music that must still be found.
    return order[:after] + again + order[after:]


def _last_pass(order: list[int]) -> list[int]:
    """Each bar once, without the endings that lead back to a repeat."""
    kept: list[int] = []
    for at in order:
        while kept and kept[-1] >= at:
            kept.pop()
        kept.append(at)
    return kept


def _signs(staves: list[Any]) -> list[tuple[int, str]]:
    """The bar and the class of each segno, coda, fine and jump, over whichever staff it stands."""
    return sorted(
        (at, type(sign).__name__)
        for staff in staves
        for at, bar in enumerate(_bars(staff))
        for sign in bar.getElementsByClass("RepeatExpression")
    )


def _endings(staff: Any, bars: list[Any]) -> dict[int, list[int]]:
    """For each bar under a numbered bracket, the passes on which it is played."""
    positions = {id(bar): k for k, bar in enumerate(bars)}
    endings: dict[int, list[int]] = {}
    for bracket in staff.spannerBundle.getByClass("RepeatBracket"):
        covered = [positions[id(bar)] for bar in bracket if id(bar) in positions]
        if covered and any(bracket.numberRange):
            endings |= dict.fromkeys(range(min(covered), max(covered) + 1), bracket.numberRange)
    return endings


def _repeats(barline: Any, direction: str) -> bool:
    return getattr(barline, "direction", None) == direction


def _bars(staff: Any) -> list[Any]:
    return list(staff.getElementsByClass("Measure"))
