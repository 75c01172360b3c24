"""The cause of a missed good, in words."""

from dataclasses import replace

from lexnash.errors import counted, quoted
from lexnash.model.result import Result
from lexnash.model.rows import Row
from lexnash.model.tally import Move
from lexnash.report.causes import Causes, Wish
from lexnash.report.changes import why_closed

_ALWAYS_ALIKE = {
    "barred": "is barred to them by a rule.",
    "no places": "has no places.",
    "other period": "is what they have in another period.",
    "not for the team": "is not for all of their team, with which they stay.",
    "kept": "had room, but earlier places are kept first.",
    "team": "had room, but they stay with their team, for which it is not better.",
    "passes over": "had room, but moving there would leave someone passed over, which the priorities forbid.",
    "undecided": "had room. Whether moving there would leave someone passed over was not tested.",
    "passed over": "could have been theirs in place of someone lower: they are passed over.",
    "none": "had room, and the search ended before it could try that.",
}


class Reasons:
    """Each reason ends a sentence that begins with the option's name."""

    def __init__(self, result: Result, causes: Causes) -> None:
        self._result, self._instance, self._rules, self._causes = result, result.instance, result.instance.rules, causes

    def about(self, agent: int, wish: Wish, *, is_private: bool = False) -> str:
        instance, name = self._instance, self._instance.agents[agent]
        match self._causes.cause(agent, wish):
            case "facts", _ if columns := self._rules.eligible.mismatch(agent, wish.good):
                own = columns[0]
                return f"is not for {own.name} {own.text(name)}." if name in own.cells else f"needs their {own.name}."
            case "never fits", Row() as row:
                return f"is not for them: {self.sentence(row, is_private=is_private)}"
            case "closed", _:
                return f"did not run: {why_closed(self._result, instance.goods[wish.good])}."
            case "given in advance", _:
                fixed = next(own for own in wish.given if own in self._rules.layout.forced[agent])
                return f"does not go with {instance.goods[fixed]}, which they were given in advance."
            case "own rule", Row() as row:
                return f"does not go with what else they have: {self.sentence(row, is_private=is_private)}"
            case "full", _:
                room, size = self._causes.room(wish.good), self._causes.size(agent)
                return f"had only {counted(room, 'place')} left, and they need {size:,}." if room > 0 else "was full."
            case "rule", Row() as row:
                return self._about_row(agent, wish, row, is_private=is_private)
            case "outranked" | "outranked in group" | "outranked or fixed" as kind, row:
                return self._outranked(wish.good, row, "you" if is_private else name, kind == "outranked or fixed")
            case "too few below" | "team outranked" as kind, _:
                them = "them" if kind == "too few below" else "their team, which stands where its lowest member does"
                places = counted(self._causes.size(agent), "place")
                return f"could not free {places} for {them}, even in place of everyone with lower priority."
            case "rule despite rank", Row() as row:
                sentence = self.sentence(row, is_private=is_private)
                return f"had no room for them, even in place of everyone with lower priority, by this rule: {sentence}"
            case cause:
                return _ALWAYS_ALIKE[cause.kind]

    def _outranked(self, good: int, row: Row | None, who: str, has_fixed: bool) -> str:
        words, ranker = self._instance.words, self._causes.ranker(good)
        group = self._rules.groups[row.origin[1]] if row is not None and row.origin else None
        places = self._rules.copies.item(good) if group is None else group.most
        ranker = "it" if ranker == self._instance.goods[good] else ranker
        whose = "yours" if who == "you" else f"that of {who}"
        high = f"whom {ranker} ranked at least as high as {who}"
        high = high if ranker else f"whose priority is at least as high as {whose}"
        opening = "was full." if group is None else f"is in the group {quoted(group.name)}, which was full."
        if has_fixed:
            return f"{opening} Each place that was not given in advance went to someone {high}."
        if places == 1:
            return f"{opening} Its one place went to someone {high}."
        return f"{opening} {'Both' if places == 2 else f'All {places:,}'} places went to {words.agents} {high}."

    def _about_row(self, agent: int, wish: Wish, row: Row, *, is_private: bool) -> str:
        instance, (key, part) = self._instance, row.origin or ("", 0)
        if key == "copies":
            least = self._rules.sentences(instance.words, "min_copies", [instance.goods[part]])
            if part == wish.good or not least:
                return f"did not run: {least[0]}" if least else "did not run."
            return f"had room, but they are needed where they are: {least[0]}"
        if key == "friends":
            other = f"another {instance.words.agent}" if is_private else part
            is_own = part == instance.agents[agent]
            return f"had room, but {'none of their friends is in it' if is_own else f'{other} would have no friend'}."
        sentence = self.sentence(row, is_private=is_private)
        if key == "running" and not self._causes.taken[wish.good]:
            return f"did not run: {sentence}"
        return f"had room, but for this rule: {sentence}"

    def sentence(self, row: Row, *, is_private: bool = False) -> str:
        words = replace(self._instance.words, is_private=is_private)
        if row.origin is None:
            return "A further rule stands in the way."
        key, part = row.origin
        if key == "copies":
            key, part = "min_copies" if self._rules.min_copies[part] else key, self._instance.goods[part]
        return " ".join(self._rules.sentences(words, key, None if part is None else [part]))

    def broken_by(self, moves: list[Move]) -> str | None:
        """The first rule that these moves would break, in its sentence."""
        if any(agent in self._causes.team_of for agent, _, _ in moves):
            return "a team stays together"
        sentence = next(map(self.sentence, self._causes.tally.broken(moves)), None)
        if sentence is None and not self._causes.tally.allows(moves):
            return "someone would have too few"
        if sentence is None and (standing := self._causes.standing) is not None:
            answers = {True: "someone would be passed over", None: "perhaps the priorities, which were not tested"}
            return answers.get(standing.passes_over(moves))
        return sentence and sentence.removesuffix(".")
