"""What has been released. These lists may only grow."""

import ast
import importlib
import inspect
import re
import subprocess
import sys

import pytest
from samples import ROOT

import lexnash

NAMES = {
    "lexnash": "Explanation InfeasibleError InputError Instance LexnashError MethodError Progress ReadingWarning "
    "Result SeparableWelfare Verdict WhatIf explain read solve solve_many verify what_if write "
    "Comparison TimeLimitError compare",
    "lexnash.generators": "Reduction four_dm gap random three_dm",
    "lexnash.research": "ConfigurationLP Transfer configuration_lp is_block_balanced is_valid transfer_witness",
    "lexnash.fairpyx": "from_fairpyx max_nash_welfare",
}
PARAMETERS = {
    "solve": "instance method p objective gap exact time_limit epsilon lottery tree progress seed threads rules",
    "verify": "instance result p time_limit progress rules",
    "explain": "result agent most",
    "what_if": "result agent good options",
    "write": "thing path by agent",
    "solve_many": "sources jobs executor options",
    "SeparableWelfare": "functions compare scaling",
    "Progress": "stage seconds gap count",
    "Result": "instance allocation utilities unserved unallocated status log_welfare log_upper_bound ratio method p "
    "fairness why_unserved shortages certificate stats lottery",
    "Verdict": "problems confirmed status p unserved serves_most log_welfare log_upper_bound best_log_welfare ratio "
    "fairness",
    "Explanation": "agent received required why_unserved missed missed_count envies envy_count",
    "WhatIf": "agent good before after changes",
}
INSTANCE = "from_rankings from_valuations from_dict agents goods weights notes value ranking with_rules to_dict "
INSTANCE += "lexicographic ordered doubling identical weighted"
SOLVING = "--method --p --exact --gap --time-limit --epsilon --lottery --objective --seed --threads"
READING = "--copies --max-goods --rules --agents --goods --layout --scale --transpose --sheet --name-column --ignore "
READING += "--encoding --decimal --min-copies --min-goods --optional --allow-unranked --place-everyone --keep "
READING += "--no-headings --columns --unwanted --periods --groups --move-up"
READING += " --priority --dates --priorities --priorities-transpose --priorities-layout --priorities-scale "
READING += "--priorities-sheet --priorities-column --seed"
FLAGS = {
    "": "--version",
    "solve": f"--json -o --output --by --agent --tree --all {SOLVING} {READING}",
    "explain": f"--agent --what-if --result -o --output --all {SOLVING} {READING}",
    "verify": f"--json --p --time-limit --all {READING}",
    "compare": f"--json -o --output --all {SOLVING} {READING}",
    "serve": "--host --port --data --url",
    "inspect": f"--json {READING}",
    "convert": f"-o --output {READING}",
    "batch": f"-o --output --jobs --scheduler {SOLVING} {READING}",
    "generate random": "--agents --goods --phi --values --seed --max-weight --list-length",
    "generate gap": "--size",
    "generate 3dm": "",
    "generate 4dm": "--q",
}


@pytest.mark.parametrize("module", NAMES)
def test_the_names(module):
    exported = importlib.import_module(module)
    assert [name for name in NAMES[module].split() if name not in exported.__all__ or not hasattr(exported, name)] == []


@pytest.mark.parametrize("name", PARAMETERS)
def test_the_parameters_in_their_order(name):
    released = PARAMETERS[name].split()
    assert [each for each in inspect.signature(getattr(lexnash, name)).parameters if each in released] == released


def test_the_members_of_an_instance():
    instance = lexnash.Instance.from_valuations([[1]])
    assert [name for name in INSTANCE.split() if not hasattr(instance, name)] == []


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags_and_their_help(command, run):
    done = run(*command.split(), "--help")
    assert done.status == 0
    assert set(FLAGS[command].split()) <= set(re.findall(r"--?[a-z][a-z-]*", done.out))
    assert re.findall(r"<\w+>|\{[A-Z.a-z]+\}", done.out) == []


def test_warming_up():
    subprocess.run([sys.executable, "-m", "lexnash.pricing.warm_up"], check=True)


def test_only_the_command_prints():
    package = ROOT / "src" / "lexnash"
    for path in package.rglob("*.py"):
        names = {node.attr for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Attribute)}
        is_piped = path.name == "integer.py"  # it reads the output of its own workers
        assert path.parent.name == "cli" or is_piped or not names & {"stdout", "stderr"}, path
