"""Certificates of earlier releases, which have no `version`. This is all that knows of them.

Their `stages` are read as today's. Their other kinds held prices for a search that is gone, so the claims that rest on
those are checked by solving again.
"""

from collections.abc import Mapping
from typing import Any

from lexnash.model.certificate import BadCertificate
from lexnash.solving.verdict import is_number

_KINDS = ("prices", "largest", "nobody")


def is_earlier(certificate: Any) -> bool:
    return isinstance(certificate, Mapping) and "version" not in certificate


def as_stages(certificate: Mapping[str, Any]) -> Mapping[str, Any]:
    """What today's checker can read of a certificate. A damaged part is a problem even though it is not used."""
    if not is_earlier(certificate) or certificate.get("kind") not in _KINDS:
        return certificate
    if certificate["kind"] == "prices":
        _check_prices(certificate)
    return {"kind": "stages", "stages": certificate.get("stages", [])}


def _check_prices(certificate: Mapping[str, Any]) -> None:
    vectors, tree = certificate.get("prices"), certificate.get("tree")
    if not is_number(certificate.get("shift")) or type(vectors) is not list or type(tree) is not list:
        raise BadCertificate("its shift, tree or prices are missing or malformed")
    if not all(type(own) is list and all(is_number(price) and price >= 0 for price in own) for own in vectors):
        raise BadCertificate("a price is not a number of 0 or more")
    if sum(1 if type(node) is dict and "prices" in node else -1 for node in tree) != 1:
        raise BadCertificate("its tree leaves a branch out")
