"""How much mail the reader takes on. Every limit is far above real use, and a mail past one goes to a person."""

from dataclasses import dataclass

from mailsec.findings import Finding
from mailsec.reading.reasons import ReadingReason, finding

_MB = 1024 * 1024


class LimitError(Exception):
    def __init__(self, limit: "SizeLimit") -> None:
        super().__init__(f"more than {limit}")
        self.finding: Finding = finding(ReadingReason.LIMIT_EXCEEDED, f"more than {limit}", f"at most {limit}")


@dataclass(frozen=True, slots=True)
class SizeLimit:
    most: int
    unit: str

    def __str__(self) -> str:
        return f"{self.most:,} {self.unit}"

    def check(self, count: int) -> None:
        if count > self.most:
            raise LimitError(self)


MAIL_BYTES = SizeLimit(64 * _MB, "bytes of mail")
HEADER_BYTES = SizeLimit(1 * _MB, "bytes of headers")
HEADERS = SizeLimit(2_000, "headers on one part")
PARAMETERS = SizeLimit(100, "parameters in one header")
PARTS = SizeLimit(1_000, "parts")
NESTING = SizeLimit(30, "levels of nested parts")
ALTERNATIVES = SizeLimit(8, "alternative bodies")
TEXT_BYTES = SizeLimit(16 * _MB, "bytes of body text")
LINES = SizeLimit(400_000, "lines of text")
SHORT_LINES = SizeLimit(50_000, "lines of under 20 characters")
FALSE_OPENINGS = SizeLimit(10_000, "lines that only resemble the heading of a quote")
TAGS = SizeLimit(300_000, "HTML tags")
IRREGULAR_TAGS = SizeLimit(15_000, "tags in HTML that has scripts, forms, frames or drawings")
TAG_NESTING = SizeLimit(1_000, "levels of nested HTML")
ATTRIBUTES = SizeLimit(200, "attributes on one HTML tag")
REOPENED_BYTES = SizeLimit(64 * _MB, "bytes of HTML formatting carried across tags")
STYLE_WORK = SizeLimit(5_000_000, "style rules times HTML tags")
