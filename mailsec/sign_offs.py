"""Where the sign-off of an adjuster's letter starts, so that the terms can go before it. Pure."""

import re

from mailsec.reading.words import phrase_list, words_of

_MOST_LINES = 12  # A sign-off with its signature and a postscript.
_CLOSINGS = frozenset(
    tuple(words_of(phrase))
    for phrase in phrase_list("""
        regards, kind regards, kindest regards, best regards, warm regards, warmest regards, with regards,
        with kind regards, with best regards, best, best wishes, with best wishes, all the best, warmly, sincerely,
        yours, yours sincerely, sincerely yours, yours faithfully, yours truly, very truly yours, respectfully,
        respectfully yours, cordially, thanks, thank you, many thanks, with thanks, thanks and regards, cheers,
        atentamente, muy atentamente, le saluda atentamente, cordialmente, sinceramente, saludos, un saludo,
        saludos cordiales, un cordial saludo, reciba un cordial saludo, gracias, muchas gracias, respetuosamente
    """)
)


def split_sign_off(body: str, author: str) -> tuple[str, str]:
    """The body up to its sign-off, and the rest. The rest is empty if there is no sign-off."""
    lines = body.strip().splitlines()
    written = [index for index, line in enumerate(lines) if line.strip()]
    candidates = written[1:][-_MOST_LINES:]
    start = next((index for index in reversed(candidates) if _closes(lines[index])), None)
    if start is None:
        name = words_of(author)
        signed = (index for index in reversed(candidates) if name and words_of(lines[index].split(",")[0]) == name)
        start = next((index for index in signed if not lines[index - 1].strip()), len(lines))
    # "Thank you." above "Kind regards," belongs with it.
    while (above := [index for index in candidates if index < start < len(lines)]) and _closes(lines[above[-1]]):
        start = above[-1]
    return "\n".join(lines[:start]).strip(), "\n".join(lines[start:])


def _closes(line: str) -> bool:
    """Such as "Kind regards," or "Thanks, Dana", but not "Thanks, we have your photos"."""
    closing, name = [*re.split(r"[,.!]", line, maxsplit=1), ""][:2]
    names = name.split()
    return tuple(words_of(closing)) in _CLOSINGS and len(names) <= 4 and all(word[0].isupper() for word in names)
