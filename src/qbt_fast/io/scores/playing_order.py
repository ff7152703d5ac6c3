"""Play out repeats, endings, jumps and section orders, for every format.

Real scores lack opening signs, draw brackets too short and misnumber endings, so no mark needs a
partner here. Whatever the marks, every written bar is played at least once.
"""

from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.form import Form, Sign
from qbt_fast.limits import MAX_NESTING, MAX_REPEATS, MAX_SCORE_BARS

_FROM_THE_TOP = (Sign.DA_CAPO, Sign.DA_CAPO_AL_FINE)
_TO_THE_FINE = (Sign.DA_CAPO_AL_FINE, Sign.DAL_SEGNO_AL_FINE)
_JUMPS = {*_FROM_THE_TOP, *_TO_THE_FINE, Sign.DAL_SEGNO}
# A short score may not grow to the limit for a long one, so that time stays in step with the input.
_MAX_GROWTH = 2 * MAX_REPEATS


class _Ending(NamedTuple):
    passes: frozenset[int]
    start: int
    stop: int


def playing_order(form: Form, bars: int) -> list[int]:
    """The numbers of a staff's bars, from 0, in the order in which they are played."""
    player = _Player(form, bars)
    return player.by_sections() if form.sequence else player.with_jumps(player.repeated(0, bars))


class _Player:
    def __init__(self, form: Form, bars: int) -> None:
        self.form, self.bars = form, bars
        self.marks = sorted({bars, *form.opens, *form.closes, *form.endings, *form.double_bars})
        self.jumps = {line: sign for line, sign in _sorted(form.signs) if sign in _JUMPS}
        if len(self.jumps) > MAX_REPEATS:
            raise QbtError(f"passes the limit of {MAX_REPEATS} jumps")

    def by_sections(self) -> list[int]:
        """The sections in their stated order, then any that it leaves out."""
        form = self.form
        lines = sorted({0, self.bars, *(line for line in form.sections if line < self.bars)})
        played = {start: self.repeated(start, stop) for start, stop in pairwise(lines)}
        starts = {form.sections[line]: line for line in reversed(played) if line in form.sections}
        sequence = [starts[label] for label in form.sequence if label in starts]
        named = set(sequence)
        opening = [start for start in played if start < min(named, default=0)]
        rest = [start for start in played if start not in named][len(opening) :]
        order: list[int] = []
        for start in (*opening, *sequence, *rest):
            self._extend(order, played[start])
        return order

    def repeated(self, at: int, stop: int) -> list[int]:
        """The bars from `at` to `stop`, with repeat signs and endings followed."""
        form = self.form
        order: list[int] = []
        # Places in `order`: of the open repeats, and where one without an opening sign starts.
        opened: list[int] = []
        top, passed = 0, -1
        while at < stop:
            starts_endings = at in form.endings and at > passed
            if at in form.opens:
                if opened and not form.nested:
                    self._extend(order, order[opened.pop() :])
                opened.append(len(order))
                del opened[:-MAX_NESTING]
            elif top and at in form.double_bars and not starts_endings:
                top = len(order)
            if starts_endings:
                endings = self._endings(at, stop)
                self._play_endings(order, order[opened.pop() if opened else top :], endings)
                _, passed, at = endings[-1]
                top = len(order)
                continue
            start, at = at, min(self.marks[bisect_right(self.marks, at)], stop)
            order += range(start, at)
            if at in form.closes:
                self._extend(order, order[opened.pop() if opened else top :], form.closes[at] - 1)
                top = len(order)
        return order

    def with_jumps(self, order: list[int]) -> list[int]:
        """At each da capo or dal segno go back, and play on to the coda sign or the fine.

        As is the custom, nothing is repeated on the way, and of several endings the last is taken.
        What is written after the jump comes next: the coda, or more music that must be found.
        """
        if not self.jumps:
            return order
        result: list[int] = []
        done = 0
        for leave, jump in self.jumps.items():
            backs = [0] if jump in _FROM_THE_TOP else self._marked(Sign.SEGNO, 0, leave - 1)
            if not backs or not 0 < leave <= self.bars:
                continue
            back = backs[-1] if done else backs[0]
            codas = [] if jump in _TO_THE_FINE else self._marked(Sign.CODA, back + 1, leave - 1)
            stop = (codas or self._marked(Sign.FINE, back + 1, leave) or [leave])[0]
            after = max(done, _after_last(order, leave - 1))
            again = _last_pass(order[: _after_last(order, stop - 1)])
            if stop == leave and leave in self.form.endings:
                # The next ending is the one for this pass, so the jump's own is left out.
                own = max((line for line in self.form.endings if line < leave), default=leave)
                again = [bar for bar in again if bar < own]
            self._extend(result, order[done:after] + [bar for bar in again if bar >= back])
            done = after
        self._extend(result, order[done:])
        return result

    def _endings(self, start: int, stop: int) -> list[_Ending]:
        """The endings that follow one another from `start` on."""
        form = self.form
        endings: list[_Ending] = []
        seen: frozenset[int] = frozenset()
        while start < stop and not (passes := form.endings.get(start, seen)) <= seen:
            line = self._ending_stop(start, stop, seen | passes, endings)
            endings.append(_Ending(passes - seen, start, line))
            start, seen = line, seen | passes
        return endings

    def _ending_stop(
        self, start: int, stop: int, seen: frozenset[int], before: list[_Ending]
    ) -> int:
        """An ending runs to the sign that sends the player back, whatever its bracket says."""
        form = self.form
        if before and start in form.opens:
            return start
        bracket = 0
        for line in range(start + 1, stop + 1):
            if line < stop and not form.endings.get(line, seen) <= seen:
                if line in form.closes or line in self.jumps or not (before and bracket):
                    return line
                break
            if line in form.closes and not before:
                return line
            if line in form.ending_stops:
                bracket = bracket or line
            if line in form.closes or line in form.opens or line in form.endings:
                break
        # The last ending has no need of a bracket. More than a bar longer than the first, it has
        # run on into the next passage.
        like_first = start + (before[0].stop - before[0].start if before else 1)
        if not bracket or (before and bracket == line and line in form.closes):
            return (
                line
                if line <= like_first + 1 and line not in form.endings
                else min(like_first, line)
            )
        return bracket

    def _play_endings(self, order: list[int], body: list[int], endings: list[_Ending]) -> None:
        """Add the endings to an order that ends with the first pass of their `body`."""
        closes = self.form.closes
        by_pass = {number: ending for ending in endings for number in ending.passes}
        last = max(by_pass)
        # The player also goes back from an ending that has no other after it.
        leads_back = len(endings) == 1 and endings[0].stop in closes
        times = max(last + leads_back, *(closes.get(ending.stop, 0) for ending in endings))
        previous = None
        for number in range(min(by_pass), times + 1):
            # A pass that no ending names takes the one before: "1." then "3." is "1.-2.".
            ending = by_pass.get(number, previous)
            assert ending is not None
            if number > last and not leads_back:
                ending = endings[-1]
            if previous and (previous.stop in closes or previous.stop not in self.jumps):
                self._extend(order, body)
            elif ending is previous:
                continue
            if not (leads_back and number == times):
                self._extend(order, list(range(ending.start, ending.stop)))
            previous = ending

    def _marked(self, wanted: Sign, first: int, last: int) -> list[int]:
        return sorted(at for at, sign in self.form.signs if sign is wanted and first <= at <= last)

    def _extend(self, order: list[int], bars: list[int], times: int = 1) -> None:
        size = len(order) + len(bars) * times
        if size > MAX_SCORE_BARS:
            raise QbtError(f"played out, it passes the limit of {MAX_SCORE_BARS:,} bars")
        if size > _MAX_GROWTH * self.bars:
            raise QbtError(f"played out, it passes the limit of {_MAX_GROWTH} times its length")
        order += bars * times


def _sorted(signs: set[tuple[int, Sign]]) -> list[tuple[int, Sign]]:
    return sorted(signs, key=lambda mark: (mark[0], mark[1].value))


def _after_last(order: list[int], bar: int) -> int:
    return len(order) - order[::-1].index(bar)


def _last_pass(order: list[int]) -> list[int]:
    """Each bar once, without the endings that lead back to a repeat."""
    kept: list[int] = []
    for bar in order:
        while kept and kept[-1] >= bar:
            kept.pop()
        kept.append(bar)
    return kept
