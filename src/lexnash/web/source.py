"""Where a poll's instance comes from. It is a plain value, so that it can go to a worker."""

from dataclasses import dataclass, field
from typing import Any

from lexnash.formats import json_text
from lexnash.formats.options import Notes, Reading, ReadOptions
from lexnash.formats.reader import kept_pairs, read_bytes
from lexnash.model.instance import SETTINGS, Instance
from lexnash.model.names import check_keys

UPLOADS = ("preferences", "goods", "agents")
KEYS = ("place_everyone", *SETTINGS)
#: In the stored rules, copies or min_copies → good → a count of its own. The usual count then suits a new good too.
EXCEPTIONS = "exceptions"


@dataclass
class Source:
    """Either `rankings` of `goods`, or `uploads` by their role with the options for `reading` them."""

    rules: dict[str, Any]
    goods: list[str] | None = None
    rankings: dict[str, list[Any]] = field(default_factory=dict)
    uploads: dict[str, tuple[str, bytes]] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    kept: dict[str, list[str]] | None = None

    def read(self) -> Reading:
        """Without the rules of the form."""
        if self.goods is not None:
            return Reading(Instance.from_rankings(self.rankings, goods=self.goods), Notes())
        tables: dict[str, Any] = {role: self.uploads.get(role) for role in UPLOADS[1:]}
        return read_bytes(*self.uploads["preferences"], ReadOptions(**self.reading | tables))

    def instance(self, bare: Instance | None = None) -> Instance:
        rules = dict(self.rules)
        exceptions = rules.pop(EXCEPTIONS, {})
        check_keys(rules, KEYS, "rules: ")
        instance = (bare or self.read().instance).with_rules(**rules)
        for key, counts in exceptions.items():
            usual = dict(zip(instance.goods, getattr(instance.rules, key).tolist()))
            instance = instance.with_rules(**{key: usual | counts})
        if self.kept is None:
            return instance
        return instance.with_rules(keep=kept_pairs(instance, {"allocation": self.kept}, Notes()))

    def instance_file(self) -> bytes:
        return (json_text.dumps(self.instance().to_dict()) + "\n").encode()
