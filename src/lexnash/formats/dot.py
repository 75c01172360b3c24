"""A recursion tree in Graphviz's DOT language."""

from lexnash.errors import printable
from lexnash.model.instance import Instance
from lexnash.model.tree import MOST_NODES, Branch, Tree

_GOODS_IN_A_LABEL = 6


def tree_text(instance: Instance, tree: Tree) -> str:
    """A node shows each agent's bundle. A pruned branch is dashed and names the agent that dominated it."""
    agents, goods = ([_escaped(name) for name in names] for names in (instance.agents, instance.goods))
    lines = [
        "digraph recursion {",
        '  graph [ordering=out, fontname="Helvetica"];',
        '  node [shape=box, style=rounded, fontname="Helvetica", fontsize=11];',
        '  edge [fontname="Helvetica", fontsize=10];',
    ]
    if tree.is_cut:
        lines.append(f'  label="Only the first {MOST_NODES:,} nodes are shown";')
    shown: dict[int, list[list[str]]] = {}
    for number, node in enumerate(tree.nodes):
        is_pruned = isinstance(node, Branch) and node.dominator is not None
        if isinstance(node, Branch):
            style = ", style=dashed, color=gray45, fontcolor=gray30" if is_pruned else ""
            lines.append(f'  n{node.parent} -> n{number} [label=" {goods[node.good]} to {agents[node.agent]}"{style}];')
            if node.dominator is not None:
                label = f"pruned:\\n{agents[node.dominator]} dominates {agents[node.agent]}"
                lines.append(f'  n{number} [label="{label}", shape=plaintext, fontcolor=gray30];')
                continue
            bundles = list(shown[node.parent])
            bundle = [*bundles[node.agent], goods[node.good]]
            bundles[node.agent] = bundle if len(bundle) <= _GOODS_IN_A_LABEL else [*bundle[:2], "…", *bundle[-3:]]
        else:
            bundles = [[goods[good] for good in bundle] for bundle in node]
        shown[number] = bundles
        label = "".join(f"{agent}: {', '.join(bundle) or '–'}\\l" for agent, bundle in zip(agents, bundles))
        mark = 'best\\n", style="rounded,filled,bold", fillcolor=palegreen' if number == tree.best else '"'
        lines.append(f'  n{number} [label="{label}{mark}];')
    return "\n".join([*lines, "}", ""])


def _escaped(name: str) -> str:
    return printable(name).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
