"""Findings and checks whose text is fit to store and show: tokens masked, length bounded."""

from mailsec.findings import Finding
from mailsec.tokens import mask_tokens
from mailsec.verdicts.reasons import VerdictReason
from mailsec.verdicts.types import Check, Result

MAX_SHOWN = 400


def finding(reason: VerdictReason, expected: str = "", observed: str = "") -> Finding:
    return Finding(reason, _shown(expected), _shown(observed))


def check(code: str, label: str, result: Result, expected: str = "", observed: str = "") -> Check:
    return Check(code, label, result, _shown(expected), _shown(observed))


def _shown(text: str) -> str:
    return mask_tokens(text if len(text) <= MAX_SHOWN else f"{text[:MAX_SHOWN]}…")
