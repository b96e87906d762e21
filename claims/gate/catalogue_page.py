"""The manual's page of reason codes, made from the catalogue. `bin/reason-codes` writes it."""

from claims.gate.catalogue import REASONS
from claims.gate.reasons import GateReason
from mailsec.reading.reasons import ReadingReason
from mailsec.verdicts.reasons import VerdictReason

_SOURCES = {VerdictReason: "the verdict", ReadingReason: "the reader", GateReason: "the gate"}
_OPENING = """\
# Reason codes

<!-- Generated from claims/gate/catalogue.py by bin/reason-codes. Do not edit. -->

These are the `reasons` of a reply in the API and in events. The queue shows each with a next step.
"""


def render_page() -> str:
    sections: dict[str, str] = {}
    for code, reason in REASONS.items():
        source = _SOURCES[type(reason)]
        sections[source] = sections.get(source, "") + f"- `{code}`: {reason.sentence}\n"
    return _OPENING + "".join(f"\n## From {source}\n\n{lines}" for source, lines in sections.items())


if __name__ == "__main__":
    print(render_page(), end="")
