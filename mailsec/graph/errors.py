"""What can go wrong with a call, sorted by what the caller should do about it."""

import math
import re
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from enum import Enum, auto

_LONGEST_WAIT = 3600
_NO_MAILBOX = ("errorinvaliduser", "mailboxnotenabledforrestapi", "errornonexistentmailbox")
_NEW_SECRET = "Make a new one under Certificates & secrets, set COUNTERSIGN_GRAPH_CLIENT_SECRET to its Value, restart."  # noqa: S105
_CHECK_TENANT = "Check COUNTERSIGN_GRAPH_TENANT_ID and COUNTERSIGN_GRAPH_CLOUD."
_FEDERATION = "Check the issuer, subject and audience of the app registration's federated credential."
_SIGN_IN = {
    "7000222": ("The client secret has expired.", _NEW_SECRET),
    "7000215": ("The client secret is wrong.", _NEW_SECRET),
    "700027": (
        "The certificate has expired or is not registered.",
        "Upload a current certificate under Certificates & secrets, and point COUNTERSIGN_GRAPH_CERTIFICATE at it.",
    ),
    "700016": ("The tenant has no such application.", "Check COUNTERSIGN_GRAPH_CLIENT_ID and the tenant."),
    "7000112": ("The application is disabled.", "Enable it under Enterprise applications in Entra."),
    "90002": ("There is no such tenant in this cloud.", _CHECK_TENANT),
    "70021": ("Entra does not trust this workload identity.", _FEDERATION),
    "700213": ("Entra does not trust this workload identity.", _FEDERATION),
    "700024": ("The sign-in assertion is out of date.", "Check this machine's clock, and that the token is renewed."),
}


class Failure(Enum):
    THROTTLED = auto()
    UNREACHABLE = auto()  # The request never left.
    UNANSWERED = auto()  # It may or may not have been carried out.
    DENIED = auto()  # The credential, a permission or the mailbox itself: a person has to mend it.
    NOT_FOUND = auto()
    REFUSED = auto()  # This request will never succeed.


class GraphError(Exception):
    """Its text is ours, never Graph's, which can quote the request and so a token."""

    def __init__(
        self, failure: Failure, problem: str, remedy: str, *, status: int = 0, code: str = "", retry_after: float = 0
    ) -> None:
        super().__init__(problem)
        self.failure, self.problem, self.remedy = failure, problem, remedy
        self.status, self.code, self.retry_after = status, code, retry_after

    @property
    def is_final(self) -> bool:
        return self.failure in (Failure.NOT_FOUND, Failure.REFUSED)

    @property
    def pauses_mailbox(self) -> bool:
        """The daily cap on recipients also comes as a 429, and is no reason to stop reading."""
        return self.code != "ErrorExceededMessageLimit" and (self.status == 429 or self.retry_after > 0)


def answer_error(status: int, code: str, retry_after: str, *, role: str) -> GraphError:
    """`role` is the Exchange role that the request needs."""
    code = code if re.fullmatch(r"\w{1,80}", code) else ""
    answer = f"{status} {code}".strip()
    if status == 429:
        failure, problem = Failure.THROTTLED, f"Microsoft 365 is limiting this mailbox ({answer})."
        remedy = "It carries on by itself. If this lasts, look for another program that uses the same app and mailbox."
    elif status == 401:
        failure, problem = Failure.DENIED, f"Microsoft 365 did not accept the access token ({answer})."
        remedy = f"Check that the app has the role Application {role}. {_CHECK_TENANT}"
    elif status == 403:
        failure, problem = Failure.DENIED, f"The application lacks {role} for this mailbox ({answer})."
        remedy = f"Assign the Exchange role Application {role} with a scope that covers it. It can take two hours."
    elif status == 404 and code.lower() in _NO_MAILBOX:
        failure, problem = Failure.DENIED, f"Exchange Online has no such mailbox ({answer})."
        remedy = "Check the address, and that it is a user or shared mailbox hosted in Exchange Online."
    elif status == 404 and code:  # A 404 with no code came from a proxy, and does not show that the item is gone.
        failure, problem = Failure.NOT_FOUND, f"Microsoft 365 could not find it ({answer})."
        remedy = "Check the mailbox's address."
    elif 400 <= status < 500 and status not in (404, 408):
        failure, problem = Failure.REFUSED, f"Microsoft 365 refused the request ({answer})."
        remedy = "Look the code up in Microsoft Graph's list of errors."
    else:
        failure, problem = Failure.UNANSWERED, f"Microsoft 365 is not answering properly ({answer})."
        remedy = "It carries on by itself. If this lasts, see Service health in the Microsoft 365 admin center."
    return GraphError(failure, problem, remedy, status=status, code=code, retry_after=_seconds(retry_after))


def network_error(error: Exception, *, left: bool) -> GraphError:
    return GraphError(
        Failure.UNANSWERED if left else Failure.UNREACHABLE,
        f"Microsoft 365 {'gave no answer' if left else 'could not be reached'} ({type(error).__name__}).",
        "It carries on by itself. If this lasts, check DNS, the firewall and HTTPS_PROXY on the worker's machine.",
    )


def sign_in_error(text: str) -> GraphError:
    number = match[1] if (match := re.search(r"AADSTS(\d+)", text)) else ""
    problem, remedy = _SIGN_IN.get(
        number, ("Entra refused the sign-in.", "See the app's sign-in log in Entra, and check its credential.")
    )
    return GraphError(Failure.DENIED, f"{problem[:-1]} (AADSTS{number})." if number else problem, remedy)


def _seconds(retry_after: str) -> float:
    try:
        seconds = float(retry_after or 0)
    except ValueError:
        try:
            seconds = (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
        except (TypeError, ValueError):
            return 0
    return min(max(seconds, 0), _LONGEST_WAIT) if math.isfinite(seconds) else 0
