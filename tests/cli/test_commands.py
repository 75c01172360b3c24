import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from samples import ROOT

ESTATE = ROOT / "examples" / "estate.csv"


def write(name, data):
    Path(name).write_text(json.dumps(data))
    return name


def test_the_json_result(run):
    done = run("solve", write("a.json", {"valuations": [[8, 4, 2, 1], [11, 7, 2, 1]]}), "--json")
    result = json.loads(done.out)
    assert (done.status, done.err) == (0, "")
    assert result["allocation"] == {"a1": ["g1", "g4"], "a2": ["g2", "g3"]}
    assert result["utilities"] == {"a1": "9", "a2": "9"}
    assert result["fairness"] == {"EF": False, "EF1": True, "EFX": False, "PROP": False, "PO": True}
    assert (result["format"], result["status"], result["ratio"], result["method"]) == (1, "optimal", 1.0, "auto")
    assert result["log_welfare"] == result["log_upper_bound"] == pytest.approx(2.1972245773362196, abs=1e-15)


def test_the_output_for_a_person(run):
    out = run("solve", write("a.json", {"rankings": {"Ana": ["Rug", "Desk"], "Ben": ["Rug"], "Cy": []}})).out
    for words in ("Read as JSON rankings", "Ana  Desk (2nd)", "Ben  Rug (1st)", "Cy: ranked nothing", "Proved optimal"):
        assert words in out


def test_hundreds_of_goods_stay_readable(run):
    Path("a.json").write_text(run("generate", "random", "--agents", 3, "--goods", 400).out)
    lines = run("solve", "a.json").out.splitlines()
    assert len(lines) < 30 and max(map(len, lines)) <= 100
    assert run("solve", "a.json", "--all").out.count(")") >= 400


def test_solve_then_verify_and_explain(run):
    assert run("solve", ESTATE, "--max-goods", 1, "-o", "out.json", "-o", "out.xlsx", "-o", "out.html").status == 0
    assert json.loads(run("verify", ESTATE, "out.json", "--max-goods", 1, "--json").out)["valid"]
    assert run("verify", ESTATE, "out.json").status == 1
    told = run("explain", ESTATE, "--max-goods", 1, "--result", "out.json", "--agent", "Noor", "--what-if", "Letters")
    assert "Taking it in place of Quilt would" in told.out and "If Noor had Letters" in told.out


def test_inspect(run):
    facts = json.loads(run("inspect", ESTATE, "--json").out)
    assert [facts[key] for key in ("lexicographic", "ordered", "doubling", "identical")] == [True, False, True, False]
    assert (facts["agents"], facts["goods"], facts["layout"]) == (5, 8, "ranks")
    assert facts["ignored_columns"] == ["Timestamp", "Email Address", "Any comments?"]
    assert "Telescope > Piano" in run("inspect", ESTATE).out


def test_convert_and_rules(run):
    rules = write("rules.json", {"weights": {"Tom": 2}, "copies": 3, "max_goods": 2})
    assert run("convert", ESTATE, "--rules", rules, "--copies", 2, "-o", "a.json").status == 0
    saved = json.loads(Path("a.json").read_text(encoding="utf-8"))
    assert (saved["weights"], saved["copies"], saved["max_goods"]) == ({"Tom": 2}, 2, 2)
    assert "does not name voters" in run("convert", ESTATE, "-o", "a.soi").err


def test_generate(run):
    made = json.loads(run("generate", "3dm", write("t.json", [[1, 1, 1], [2, 2, 2], [1, 2, 2]])).out)
    assert len(made["valuations"]) == 3 and "/" in made["notes"]["threshold_product"]
    assert (
        json.loads(run("generate", "4dm", write("t.json", [[1, 1, 1, 1]] * 3), "--q", "1/7").out)["notes"]["q"] == "1/7"
    )
    Path("gap.json").write_text(run("generate", "gap", "--size", 32).out)
    assert "The lottery has" in run("solve", "gap.json", "--lottery").out


def test_the_tree_shows_who_dominated(run):
    run(
        "solve",
        write("a.json", {"valuations": [[8, 4, 2, 1], [19, 13, 3, 2]]}),
        "--method",
        "ordered",
        "--tree",
        "t.dot",
    )
    tree = Path("t.dot").read_text(encoding="utf-8")
    assert tree.startswith("digraph") and "a2 dominates a1" in tree and tree.count("best") == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "b.json"], 'no such file. Did you mean "a.json"'),
        (["solve", "a.json", "--method", "ordered"], "--method auto"),
        (["solve", "a.json", "--method", "aprox"], 'Did you mean "approx"'),
        (["solve", "a.json", "--p", "1"], "below 1"),
        (["solve", "a.json", "--gap", "0.1", "--exact"], "not both"),
        (["solve", "a.json", "--time-limit", "nan"], "time limit"),
        (["solve", "a.json", "--copies", "-1"], "copies"),
        (["solve", "a.json", "--rules", "clash.json"], "cannot be met"),
        (["solve", "a.json", "-o", "./a.json"], "input file"),
        (["solve", "a.json", "--rules", "clash.json", "-o", "nowhere/out.csv"], "no folder"),
        (["solve", "a.json", "-o", "out.pdf"], "must end in"),
        (["explain", "a.json", "--agent", "Anna"], 'Did you mean "Ana"'),
        (["verify", "a.json", "clash.json"], "allocation"),
        (["generate", "gap", "--size", "1"], "size"),
        (["generate", "3dm", "a.json"], "list of tuples"),
    ],
)
def test_bad_input_exits_2_with_a_short_message(run, arguments, words):
    write("a.json", {"rankings": {"Ana": ["Rug", "Desk"], "Ben": ["Desk", "Rug"]}})
    write("clash.json", {"required": {"Ana": ["Rug"], "Ben": ["Rug"]}})
    done = run(*arguments)
    assert (done.status, done.out) == (2, "")
    assert words in done.err and len(done.err.splitlines()) <= 4
    assert sorted(os.listdir()) == ["a.json", "clash.json"]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    "arguments", [["solve"], ["explain"], ["inspect"], ["solve", "--json"], ["solve", "--method", "ordered"]]
)
def test_markup_and_escape_codes_print_as_plain_text_on_a_terminal(run, arguments):
    names = ["[bold red]Ana[/]", "\x1b]0;title\x07\x1b[2J:smile:"]
    write("a.json", {"rankings": {names[0]: names, names[1]: names[::-1]}})
    ours, theirs = os.openpty()
    with subprocess.Popen([sys.executable, "-m", "lexnash", *arguments, "a.json"], stdout=theirs, stderr=theirs):
        os.close(theirs)
        shown = b""
        with pytest.raises((OSError, EOFError)):
            while chunk := os.read(ours, 4096):
                shown += chunk
            raise EOFError
    os.close(ours)
    assert b"[bold red]Ana[/]" in shown and b":smile:" in shown
    assert b"\x1b]0;" not in shown and b"\x1b[2J" not in shown


def test_a_small_file_loads_nothing_heavy_and_the_solver_is_silent():
    code = (
        "import atexit, sys, lexnash.cli; atexit.register(lambda: sys.stderr.write(' '.join(sys.modules))); "
        "lexnash.cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "solve", ESTATE, "--json"], capture_output=True, check=True)
    assert json.loads(done.stdout)["status"] == "optimal"
    assert {"numba", "pandas", "scipy", "jinja2", "distributed"}.isdisjoint(done.stderr.decode().split())
