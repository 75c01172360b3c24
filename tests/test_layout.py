import ast

from samples import ROOT

PACKAGE = ROOT / "src" / "lexnash"
LAYERS = [
    {"__main__"},
    {"cli"},
    {"__init__", "research", "fairpyx"},
    {"report"},
    {"solving"},
    {"algorithms"},
    {"lp"},
    {"checks"},
    {"formats", "generators"},
    {"pricing"},
    {"model"},
    {"clock", "limits"},
    {"errors"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


def test_imports_point_down_and_only_the_command_prints():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("lexnash"):
                for other in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert other == own or DEPTH[other] > DEPTH[own], f"{path} imports {other}"
            if isinstance(node, ast.Attribute):
                assert own == "cli" or node.attr not in ("stdout", "stderr"), path
