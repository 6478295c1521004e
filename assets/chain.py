"""What settles a month under each rule set, in order, and the asset that each table becomes there."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from assets.current_rules import CUSTOMER_GROUPS, GROUPS
from assets.earlier_rules import DRAFT_2003, TARIFF_2000, RuleSet
from assets.stage import Asked, Stage
from tccsettle.core.month_tables import reads, tables_behind
from tccsettle.core.settings import CURRENT, RULES_2000, RULES_2003
from tccsettle.core.shared import Shared

RULES = {CURRENT: RuleSet(), RULES_2003: DRAFT_2003, RULES_2000: TARIFF_2000}


@dataclass(frozen=True)
class Node:
    """A stage or a shared object, in its place in a rule set's graph."""

    work: Stage | type[Shared]
    group: str
    prefix: str = ""  # the rule set's, if it is that set's own or lies downstream of one that is
    apart: frozenset[str] = frozenset()  # the names that have the prefix

    @property
    def name(self) -> str:
        return self.work.step.name if isinstance(self.work, Stage) else self.work.asset

    @property
    def full_name(self) -> str:
        return f"{self.prefix}.{self.name}".lstrip(".")

    @property
    def makes(self) -> tuple[str, ...]:
        return self.work.makes if isinstance(self.work, Stage) else (self.work.asset,)

    @property
    def needs(self) -> tuple[str, ...]:
        """The tables that it reads, itself or through shared objects."""
        return self.work.needs if isinstance(self.work, Stage) else tables_behind([self.work])

    def parents(self, made: str) -> list[str]:
        """What only the gate compares with is a parent of the one table that shows its verdict."""
        if isinstance(self.work, Stage):
            asked = self.work.asks + self.work.gate_asks * (made == self.makes[0])
        else:
            asked = reads(self.work)
        return list(dict.fromkeys(each if isinstance(each, str) else each.asset for each in asked))

    def qualified(self, name: str) -> str:
        return f"{self.prefix}.{name}" if name in self.apart else name


def _works(member: Stage | type[Shared], rules: RuleSet) -> list[Stage | type[Shared]]:
    """What a rule set runs at one place in today's order. Feeds of its own follow the others."""
    if not isinstance(member, Stage):
        return [member]
    own = [stage for stage in rules.own if stage.makes[0] in member.makes]
    replaced = member.makes[0] in (*rules.without, *(name for stage in rules.own for name in stage.makes))
    return [*own] if replaced else [member, *own]


def _chain(rules: RuleSet) -> tuple[Node, ...]:
    nodes, apart = list[Node](), frozenset[str]()
    for group, members in (GROUPS | CUSTOMER_GROUPS).items():
        for node in (Node(work, group) for member in members for work in _works(member, rules)):
            if isinstance(node.work, Stage) and (unmade := set(node.needs).difference(*(each.makes for each in nodes))):
                raise TypeError(f"the step {node.name} reads {min(unmade)}, which no earlier step of a rule set makes")
            if node.work in rules.own or not apart.isdisjoint(node.needs):
                apart = apart.union(node.makes)
                nodes.append(replace(node, prefix=rules.prefix, apart=apart))
            else:
                nodes.append(node)
    return tuple(nodes)


CHAINS = {name: _chain(rules) for name, rules in RULES.items()}


def in_rule_set(rules: str, name: str) -> str:
    return f"{RULES[rules].prefix}.{name}".lstrip(".")


def _shared_in(asked: Iterable[Asked]) -> set[type[Shared]]:
    return {found for each in asked if not isinstance(each, str) for found in (each, *_shared_in(reads(each)))}


def nodes_for(rules: str, with_customers: bool) -> list[Node]:
    """A shared object is left out where no stage asks for it."""
    nodes = [node for node in CHAINS[rules] if with_customers or node.group not in CUSTOMER_GROUPS]
    asked = _shared_in(each for node in nodes if isinstance(node.work, Stage) for each in node.work.asks)
    return [node for node in nodes if isinstance(node.work, Stage) or node.work in asked]


def stages_for(rules: str, with_customers: bool) -> list[Stage]:
    return [node.work for node in nodes_for(rules, with_customers) if isinstance(node.work, Stage)]
