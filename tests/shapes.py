"""Made-up sheets in the shapes of real ones, each with the rankings that it means."""

import csv
import io
import random
from typing import NamedTuple

GOODS = ["Kiln", "Loom", "Forge", "Mint", "Press", "Quarry"]
FIRST = ["Ama", "Bex", "Cato", "Dov", "Eli", "Fay", "Gus", "Hana"]
FIRST += ["Ivo", "Jude", "Kit", "Lio", "Mae", "Noa", "Oda", "Pia"]
NAMES = [f"{name} {['Orr', 'Pym', 'Quist', 'Rusk', 'Sand'][k % 5]}" for k, name in enumerate(FIRST)]
_RNG = random.Random(7)
ORDERS = [_RNG.sample(GOODS, 6) for _ in NAMES]
MARKS = [[_RNG.randint(1, 5) for _ in GOODS] for _ in NAMES]
CODES = [_RNG.sample(range(1, 25), 6) for _ in NAMES]
CHOICES = ["Choice 1", "Choice 2", "Choice 3"]
PEOPLE = list(enumerate(NAMES))


class Shape(NamedTuple):
    """`check` is that of the audit, without which it is misread. One that is not `asked` about reads at once."""

    rows: list
    rankings: list
    asked: bool = False
    check: str = ""

    def text(self, separator=",", end="\n"):
        sink = io.StringIO()
        csv.writer(sink, delimiter=separator, lineterminator=end).writerows(self.rows)
        return sink.getvalue()


def top(count=3, orders=ORDERS, name=str):
    return [[[name(good)] for good in order[:count]] for order in orders]


def by_marks(marks=MARKS, goods=GOODS, sign=1):
    levels = [sorted(set(own) - {""}, key=lambda mark: -sign * mark) for own in marks]
    return [[sorted(g for g, m in zip(goods, own) if m == x) for x in row] for own, row in zip(marks, levels)]


def ranks(k, count=6, blank="", first=1):
    return [ORDERS[k].index(good) + first if good in ORDERS[k][:count] else blank for good in GOODS]


def sheet(headings, cells, named=True):
    rows = [[name] * named + list(cells(k)) for k, name in PEOPLE]
    return [["Name"] * named + headings, *rows] if headings else rows


def stamp(k):
    return f"2031-03-{10 + k} 09:{10 + k}:00"


def turned(rows):
    return [list(row) for row in zip(*rows)]


def worded(*scale):
    return lambda k: [scale[(5 - mark) * len(scale) // 5] for mark in MARKS[k]]


def coarse(count):
    return by_marks([[(5 - mark) * count // 5 for mark in own] for own in MARKS], sign=-1)


def listed(joint, name=str, around="{}"):
    return sheet(["Wishes"], lambda k: [around.format(joint.join(map(name, ORDERS[k][:4])))])


def number(good):
    return str(GOODS.index(good) + 1)


def long(extra=lambda k, rank: [], headings=(), count=3):
    rows = [[name, *extra(k, r), ORDERS[k][r], r + 1] for k, name in PEOPLE for r in range(count)]
    return [["Name", *headings, "Workshop", "Rank"], *rows]


PLAIN = sheet(CHOICES, lambda k: ORDERS[k][:3])
ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
PAIRS = {good: f"{['North', 'South'][k % 2]} {GOODS[k // 2]}" for k, good in enumerate(GOODS)}
FEELINGS = ["Love to", "Fine by me", "If I must"]
RAGGED = [own[: 2 + k % 3] for k, own in enumerate(top(4))]
SLOTS = [f"5/{day}(x) 19:00" for day in range(9, 15)]
ZEROED = [[0 if mark == 1 else mark for mark in own] for own in MARKS]
VALUED = by_marks([[mark or "" for mark in own] for own in ZEROED])
SIGNED = [["Climbing (age >12)", "E = mc2", "Art & craft", "1:1 tuition"][GOODS.index(g) % 4] for g in GOODS]

SHAPES = {
    # Choices.
    "a first choice with no number": Shape(sheet(["Dream", *CHOICES[1:]], lambda k: ORDERS[k][:3]), top()),
    "a misspelt choice": Shape(
        sheet(["first_choice", "secnd_choice", "third_choice"], lambda k: CODES[k][:3]), top(3, CODES)
    ),
    "numbers under bare ordinals": Shape(sheet(["1st", "2nd", "3rd"], lambda k: CODES[k][:3]), top(3, CODES)),
    "small numbers in lists of several lengths": Shape(
        sheet([f"P{k}" for k in range(1, 7)], lambda k: [int(number(good)) + 3 for good in ORDERS[k][: 2 + k % 3]]),
        [[[str(int(number(good)) + 3)] for good in own[: 2 + k % 3]] for k, own in enumerate(ORDERS)],
        True,
        "numbers_of_goods",
    ),
    "a backup": Shape(sheet([*CHOICES, "Backup"], lambda k: ORDERS[k][:4]), top(4), True, "choices_left_out"),
    "an earlier allocation": Shape(sheet([*CHOICES, "Got"], lambda k: [*ORDERS[k][:3], ORDERS[k][k % 2]]), top()),
    "a good to avoid": Shape(sheet([*CHOICES, "Rather not"], lambda k: ORDERS[k][:4]), top()),
    "a list of the goods beside": Shape(
        sheet([*CHOICES, "", "On offer"], lambda k: [*ORDERS[k][:3], "", *GOODS[k : k + 1]]), top()
    ),
    "a word for no choice": Shape([*PLAIN, ["Quin Tor", "noprefs"]], [*top(), []]),
    "zeros for no choice": Shape(
        sheet(CHOICES, lambda k: CODES[k][:3] if k % 4 else [CODES[k][0], 0, 0]),
        [own if k % 4 else own[:1] for k, own in enumerate(top(3, CODES))],
    ),
    "numbers as floats": Shape(sheet(CHOICES, lambda k: [*CODES[k][:2], f"{CODES[k][2]}.0"]), top(3, CODES)),
    "a branch for each year": Shape(
        sheet(
            ["Year", *(f"{own} (year {year})" for year in (7, 8) for own in CHOICES)],
            lambda k: [7 + k % 2, *[""] * 3 * (k % 2), *ORDERS[k][:3]],
        ),
        top(),
    ),
    "a branch in other words": Shape(
        sheet(
            [*CHOICES, "Best", "Next", "Else"],
            lambda k: ["", "", "", *(f"Old {g}" for g in ORDERS[k][:3])] if k % 2 else ORDERS[k][:3],
        ),
        [old if k % 2 else own for k, (own, old) in enumerate(zip(top(), top(name="Old {}".format)))],
        True,
        "answers_elsewhere",
    ),
    "merged headings over ties": Shape(
        sheet(["Choice 1", "", "Choice 2", ""], lambda k: ORDERS[k][:4]),
        [[sorted(own[:2]), sorted(own[2:4])] for own in ORDERS],
    ),
    "two questions, the first choice worded apart": Shape(
        sheet(
            ["1st choice (note: final)", "2nd choice topic", "3rd choice topic", "1st choice day", "2nd choice day"],
            lambda k: [*ORDERS[k][:3], *["Mon", "Tue", "Mon"][k % 2 :][:2]],
        ),
        top(),
        True,
    ),
    "a second table below": Shape(
        [*PLAIN, ["Helper", "Room", "Phone", "Day"], ["Mr Ash", "Hall", "Desk 4", "Monday"]], top(), True, "strangers"
    ),
    "the goods in the first row": Shape([GOODS[:4], *PLAIN[1:]], top(), True),
    "a short first answer": Shape(
        [[NAMES[0], *ORDERS[0][:2]], *sheet([], lambda k: ORDERS[k][:5])[1:]], [top(2)[0], *top(5)[1:]], True
    ),
    "one first choice of all": Shape(
        sheet([], lambda k: ["Zoo", *ORDERS[k][:3]]), [[["Zoo"], *own] for own in top()], True, "one_choice_of_all"
    ),
    "a legend under the headings": Shape([PLAIN[0], ["Name", "1 is the kiln"], *PLAIN[1:]], top()),
    "numbers of goods under short headings": Shape(
        sheet([f"P{k}" for k in range(1, 7)], CODES.__getitem__), top(6, CODES), True, "numbers_of_goods"
    ),
    "two series of numbers": Shape(
        sheet(["Date1", "Date2", "Date3", "Topic1", "Topic2", "Topic3"], lambda k: CODES[k - 1][:3] + CODES[k][:3]),
        top(3, CODES),
        True,
    ),
    "choices downwards": Shape(turned(sheet([], lambda k: ORDERS[k][: 2 + k % 3] + [""] * (2 - k % 3))), RAGGED, True),
    "choices downwards under numbered people": Shape(
        turned([[f"Prof{k}", *ORDERS[k][:3]] for k in range(5)]), top()[:5], True
    ),
    "short choices downwards": Shape(
        turned([[f"Prof{k}", *GOODS[k % 2 :: 2][: 1 + k % 3], "", ""][:4] for k in range(6)]),
        [[[good] for good in GOODS[k % 2 :: 2][: 1 + k % 3]] for k in range(6)],
        True,
    ),
    "seats above the answers": Shape([*([good, 5] for good in GOODS), *PLAIN[1:]], top(), True),
    "seats below the answers": Shape([*PLAIN, *([good, 5] for good in GOODS)], top(), True, "goods_among_the_people"),
    # People.
    "namesakes in two classes": Shape(
        [["Name", "Class", *CHOICES], *([NAMES[k % 15], f"7{'ab'[k % 2]}", *ORDERS[k][:3]] for k, _ in PEOPLE)],
        top(),
        True,
        "dropped_as_repeats",
    ),
    "namesakes with codes": Shape(
        [["ID", "Name", *CHOICES], *([f"KO-{390 - k}", FIRST[k % 9], *ORDERS[k][:3]] for k, _ in PEOPLE)], top()
    ),
    "one address under two names": Shape(
        [
            ["Timestamp", "Email", "Name", *CHOICES],
            [stamp(0), "p0@example.org", "Amy O.", *GOODS[:3]],
            *([stamp(k + 1), f"p{k}@example.org", name, *ORDERS[k][:3]] for k, name in PEOPLE),
        ],
        top(),
        True,
        "one_address_for_two",
    ),
    "numbers for names, one of them twice": Shape(
        [["paws", *CHOICES], [18000, *GOODS[:3]], *([18000 + 7 * k, *ORDERS[k][:3]] for k, _ in PEOPLE)], top()
    ),
    "numbers of goods and an average mark": Shape(
        sheet([], lambda k: [*CODES[k][:5], f"3.{k + 1}"]), top(5, CODES), True
    ),
    "a first answer with a number for a name": Shape(
        [["ID", *ORDERS[0][:3]], *PLAIN[2:]], top(), True, "answers_taken_for_headings"
    ),
    "ratings under headings that count": Shape(
        sheet(
            [f"Lab {k + 1}" for k in range(3)],
            lambda k: [FEELINGS[sorted(ranks(k)[:3]).index(r)] for r in ranks(k)[:3]],
        ),
        [[[f"Lab {GOODS.index(good) + 1}"] for good in own if good in GOODS[:3]] for own in ORDERS],
        True,
    ),
    "a town after the choices": Shape(
        sheet([], lambda k: [*ORDERS[k][:3], ["Ely", "", "", "", "Rye", "", "", ""][k % 8]]),
        top(),
        True,
        "choices_of_another_kind",
    ),
    "a row for each choice": Shape([row[:2] for row in long()], top(), True, "dropped_as_repeats"),
    # Lists.
    "numbers and spaces": Shape(listed(" ", number), top(4, name=number)),
    "words and slashes": Shape(listed("/"), top(4)),
    "a list as code": Shape(listed(", ", "'{}'".format, "[{}]"), top(4)),
    "wide commas": Shape(listed("、"), top(4)),
    "names with signs": Shape(
        sheet(["Order"], lambda k: [";".join(dict.fromkeys(SIGNED[GOODS.index(g)] for g in ORDERS[k])) + ";"]),
        [[[own] for own in dict.fromkeys(SIGNED[GOODS.index(g)] for g in order)] for order in ORDERS],
    ),
    "a list for each tier": Shape(
        sheet(["Most", "Okay", "No"], lambda k: [", ".join(sorted(ORDERS[k][j : j + 2])) for j in (0, 2, 4)]),
        [[sorted(own[:2]), sorted(own[2:4])] for own in ORDERS],
        True,
        "refusals_taken_for_choices",
    ),
    "a list beside the scores": Shape(
        sheet([*GOODS, "Favoured days"], lambda k: [*ZEROED[k], ", ".join(map(number, ORDERS[k][:3]))]),
        VALUED,
        True,
        "a_rival",
    ),
    "lists for steps, mostly of one": Shape(
        sheet(
            ["Year", "Favorite", "Good", "Okay"],
            lambda k: [f"Y{k % 3}", ORDERS[k][0], ";".join(ORDERS[k][1 : 2 + k % 2]), ORDERS[k][3]],
        ),
        [[own[:1], sorted(own[1 : 2 + k % 2]), own[3:4]] for k, own in enumerate(ORDERS)],
    ),
    "rankings that keep one order": Shape(
        sheet(["Spill"], lambda k: [", ".join(sorted(ORDERS[k][:3]))]),
        [sorted(own) for own in top()],
        True,
        "ticks_or_rankings",
    ),
    # Grids.
    "an age among the ranks": Shape(
        sheet(["Leeftyd", *GOODS], lambda k: [30 + k, *ranks(k)]), top(6), True, "stray_columns"
    ),
    "limits after the ranks": Shape(
        sheet([*GOODS, "max_run", "nights"], lambda k: [*ranks(k), 10, k % 3]), top(6), True, "stray_columns"
    ),
    "a total for each person": Shape(
        sheet([*GOODS, "Alles"], lambda k: [*ZEROED[k], sum(ZEROED[k])]), VALUED, True, "stray_columns"
    ),
    "a mark among the ratings": Shape(
        sheet(["Schnitt", *GOODS], lambda k: [f"2.{k + 1}", *ZEROED[k]]), VALUED, True, "stray_columns"
    ),
    "a row of totals with no name": Shape(
        [*sheet(GOODS, ZEROED.__getitem__), ["", *map(sum, zip(*ZEROED))]], VALUED, True, "stray_rows"
    ),
    "rows of sizes": Shape(
        [["Name", *GOODS], ["Von", *[8] * 6], ["Bis", *[20] * 6], *sheet([], ranks)], top(6), True, "stray_rows"
    ),
    "a row of seats": Shape([*sheet(GOODS, ranks), ["Capacity", 2, 3, 4, 2, 3, 4]], top(6)),
    "ranks from zero": Shape(sheet(GOODS, lambda k: ranks(k, first=0)), top(6), True, "ranks_taken_for_values"),
    "zeros for no rank": Shape(sheet(GOODS, lambda k: ranks(k, 3, 0)), top(), True, "ranks_taken_for_values"),
    "99 for no rank": Shape(sheet(GOODS, lambda k: ranks(k, 3, 99)), top(), True, "ranks_taken_for_values"),
    "a good outside the question": Shape(
        sheet([f"Rank [{good}]" for good in GOODS[:5]] + [GOODS[5]], ranks), top(6), True, "marks_left_out"
    ),
    "a column for each person": Shape(
        turned(sheet(GOODS, lambda k: [10 * rank for rank in ranks(k)])),
        [own[::-1] for own in top(6)],
        True,
        "turned",
    ),
    "a row for each day": Shape(
        turned(sheet(SLOTS, worded("◎", "○", "△"))),
        [[sorted(SLOTS[GOODS.index(g)] for g in tier) for tier in own] for own in coarse(3)],
        True,
        "people_like_goods",
    ),
    "a column for each full name": Shape(
        turned([["", *GOODS], *sheet([], ZEROED.__getitem__)]), VALUED, True, "people_like_goods"
    ),
    "one heading twice": Shape(
        sheet([*GOODS[:4], "Late", "Late"], ranks),
        top(6, name=lambda g: {"Press": "Late (1)", "Quarry": "Late (2)"}.get(g, g)),
    ),
    "sentences as ratings": Shape(
        sheet(
            [*(f"Which days suit you? [{good}]" for good in GOODS), "Dinner?"],
            lambda k: [
                *worded("Great, thanks", "Okay, I suppose", "No, not at all")(k),
                ["Yes, and I cook", "No, thanks"][k % 2],
            ],
        ),
        coarse(3),
        True,
    ),
    "ranks under Roman numbers": Shape(
        sheet([f"item_{own}" for own in ROMAN], lambda k: [(j + k) % 12 + 1 for j in range(12)])[:3],
        [[[f"item_{own}"] for own in (ROMAN[-k:] + ROMAN[:-k])] for k in range(2)],
    ),
    "a time of zero": Shape(sheet(["Timestamp", *GOODS], lambda k: [0, *ranks(k, 3)]), top()),
    "a number before the names": Shape(
        [["Hus", "Name", *GOODS], *([k % 3, name, *ZEROED[k]] for k, name in PEOPLE)], VALUED, True, "stray_columns"
    ),
    "a grid of boxes": Shape(
        sheet(["When? [Mon]", "When? [Tue]"], lambda k: [", ".join(sorted(ORDERS[k][j : j + 2])) for j in (0, 1)]),
        [[sorted([*(f"Mon {g}" for g in own[:2]), *(f"Tue {g}" for g in own[1:3])])] for own in ORDERS],
        True,
        "lists_as_steps",
    ),
    "bare numbers with a column for each person": Shape(
        turned(sheet([], ZEROED.__getitem__, named=False)),
        [[[f"g{GOODS.index(g) + 1}" for g in sorted(tier, key=GOODS.index)] for tier in own] for own in VALUED],
        True,
    ),
    "labelled numbers": Shape(sheet(GOODS, worded("5 - Love it", "4", "3", "2", "1 - Hate it")), by_marks()),
    "labelled ranks": Shape(sheet(GOODS, worded("1 (most wanted)", "2", "3", "4", "5 (least)")), by_marks()),
    "ratings in letters": Shape(
        sheet(["Load", *"012345"], lambda k: [k % 3, *worded("P", "U")(k)]),
        [[[str(GOODS.index(g)) for g in sorted(tier, key=GOODS.index)] for tier in own] for own in coarse(2)],
        True,
    ),
    "ratings in a series": Shape(
        sheet(
            [f"Lab {k + 1}" for k in range(6)],
            lambda k: [{1: "Love to", 2: "Fine by me", 3: "If I must"}.get(r, "") for r in ranks(k)],
        ),
        [[[f"Lab {GOODS.index(good) + 1}"] for good in own[:3]] for own in ORDERS],
        True,
    ),
    "several boxes ticked in a grid": Shape(
        sheet(GOODS, lambda k: [{1: "1st choice, 3rd choice", 2: "2nd choice"}.get(r, "") for r in ranks(k)]), top(2)
    ),
    "a question over each good": Shape(
        sheet([f"How many beans for {good}" for good in GOODS], ZEROED.__getitem__),
        [[[f"How many beans for {good}" for good in tier] for tier in own] for own in VALUED],
    ),
    "a refusal below zero": Shape(sheet(GOODS, lambda k: [mark or -5 for mark in ZEROED[k]]), VALUED, True),
    "figures of people": Shape(
        sheet(["Alder", "Trinn", "Hold"], lambda k: [12 + k % 3, 5 + k % 2, ["Red kiln", "Old loom"][k % 3 % 2]]),
        [[[["Red kiln", "Old loom"][k % 3 % 2]]] for k, _ in PEOPLE],
        True,
        "a_rival",
    ),
    "codes over words": Shape(
        [
            ["Respondent ID", "Start Date", "End Date", "first", "Name", *(f"project{k}" for k in range(6))],
            ["Respondent ID", "Start Date", "End Date", "Town", "Name", *GOODS],
            *([900 + k, stamp(k), stamp(k), "Ely", name, *ranks(k)] for k, name in PEOPLE),
        ],
        top(6),
    ),
    # Long tables.
    "a third column of words": Shape(
        [["Employee", "Duty", "Shift", "Bid"]]
        + [[name, ORDERS[k][r], ["Early", "Late", "Night"][r], 30 - 10 * r] for k, name in PEOPLE for r in range(3)],
        top(),
        True,
        "unexplained_in_a_long_table",
    ),
    "a good in two columns": Shape(
        [["Applicant", "Order", "School", "Course"]]
        + [[name, r + 1, *PAIRS[ORDERS[k][r]].split()] for k, name in PEOPLE for r in range(4)],
        top(4, name=PAIRS.get),
        True,
    ),
    "numbers of goods, ranks and people": Shape(
        [["Hus", "Rank", "Nr"]]
        + [[number(ORDERS[k][r]), max(1, r + 1 - (k == 0)), 9000 + k] for k, _ in PEOPLE for r in range(3)],
        [[sorted(map(number, ORDERS[0][:2])), [number(ORDERS[0][2])]], *top(name=number)[1:]],
        True,
        "people_and_goods_swapped",
    ),
    "a long answer sent again": Shape(
        [
            *long(lambda k, rank: [stamp(k + 1)], ["Timestamp"]),
            *([NAMES[0], stamp(0), good, rank + 1] for rank, good in enumerate(ORDERS[0][3::-1])),
        ],
        top(),
    ),
    # Tools.
    "LimeSurvey in German": Shape(
        [
            ["Antwort ID", "Datum Abgeschickt", "Letzte Seite", "Start-Sprache", "Startwert", "Wer?"]
            + [f"Bitte ordnen [Rang {k}]" for k in (1, 2, 3)],
            *([k + 1, stamp(k), 1, "de", 183746 * (k + 1), name, *ORDERS[k][:3]] for k, name in PEOPLE),
            [17, "", "", "de", 55123, "Quin Tor", "Kiln"],
        ],
        top(),
    ),
    "an afternoon in Chinese": Shape(
        [
            ["时间戳记", "姓名", "第一志愿", "第二志愿", "第三志愿"],
            *([f"2031/03/10 下午1:{10 + k}:00", name, *ORDERS[k][:3]] for k, name in PEOPLE),
            ["2031/03/10 上午9:00:00", NAMES[0], *GOODS[:3]],
            ["", "Quin Tor", "Kiln"],
        ],
        [*top(), [["Kiln"]]],
    ),
}
