"""Sending each message once: draft, commit its ids, commit the intent, send, and look before ever sending again."""

import logging
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string

from accounts.vault import DamagedSecret, RootKeyError
from audit.trail import SYSTEM, chain_lock
from mailsec.codes import code_forget, code_keep, new_code
from mailsec.graph.errors import Failure, GraphError
from mailsec.graph.shapes import Item
from mailsec.models import Duty, JobKind, Mailbox, OutboundMessage, PageCode, SigningKey
from mailsec.outbound import message_compose, message_is_intact, message_move
from mailsec.reading.wording.letters import CODE_PLACEHOLDER
from mailsec.transport.drafts import draft_attach, draft_create, upload_size
from mailsec.transport.jobs import TimeSlice, after, backoff, run_job
from mailsec.transport.limits import SENDS, UPLOADS, Wait, spend_allowance
from mailsec.transport.priority import RANK, kinds_without_room

logger = logging.getLogger(__name__)

State = OutboundMessage.State
# How long Sent Items is searched for a message that was sent, or that may have been.
LOOK_FOR = timedelta(days=1)
# An expired message is cancelled only if it has waited this long. One given a very short life on purpose still leaves.
STALE_AFTER = timedelta(minutes=10)
MOST_CRASHES = 5
_CHECKING = "Microsoft 365 did not confirm that it left. Checking the mailbox before anything is sent again."
_FIND_OUT = "Run a message trace in Exchange or ask the recipient, then record whether it was sent."
_UNKNOWN = f"Microsoft 365 never confirmed it, and it is in neither Drafts nor Sent Items. {_FIND_OUT}"
_REFUSED_AGAIN = f"Microsoft 365 did not answer the first try, and refused the second. {_FIND_OUT}"
_CODE_UNKNOWN = "Microsoft 365 never confirmed it. A code is not sent again: the party can ask for another."


class _Overtaken(Exception):
    """Another worker, or a person, has taken the message over."""


def mailbox_send(*, mailbox_id: int) -> None:
    run_job(JobKind.SEND, mailbox_id, _step, lambda: _next(Mailbox.objects.get(pk=mailbox_id)) is not None)
    if Duty.objects.filter(mailbox_id=mailbox_id, kind=JobKind.SEND, not_before__gt=timezone.now()).exists():
        # The job is backing off. Messages queued since then have no cause yet, so they are given the others'.
        causes = _unsubmitted(mailbox_id).exclude(cause="").values_list("cause", flat=True)
        _explain(mailbox_id, causes.last() or "")


def messages_due() -> QuerySet[OutboundMessage]:
    return OutboundMessage.objects.filter(next_step_at__lte=timezone.now())


def _next(mailbox: Mailbox) -> OutboundMessage | None:
    """The limit on sends never makes the whole job back off, or a code would have to wait with the receipts."""
    due = messages_due().filter(mailbox=mailbox).exclude(state=State.QUEUED, kind__in=kinds_without_room(mailbox))
    return due.select_related("key").order_by(RANK, "next_step_at", "pk").first()


def _step(work: TimeSlice) -> bool:
    message = _next(work.mailbox)
    if message is None:
        if waiting := kinds_without_room(work.mailbox):
            _explain(work.mailbox.pk, SENDS.reason, kind__in=waiting)
        return False
    message.mailbox = work.mailbox
    sending = (_SendingCode if message.kind == OutboundMessage.Kind.CODE else _Sending)(work, message)
    try:
        sending.step()
    except _Overtaken:
        pass
    except Wait as wait:
        _explain(message.mailbox_id, wait.reason)
        raise
    except GraphError as error:
        # Raising backs off all of the mailbox's sending. A message's first failure may be an outage, so it does that
        # too. If the same message fails again, only that message waits.
        if error.failure in (Failure.DENIED, Failure.THROTTLED, Failure.UNREACHABLE) or message.failures == 1:
            _explain(message.mailbox_id, f"{error.problem} {error.remedy}")
            raise
    return True


@transaction.atomic
def _explain(mailbox_id: int, cause: str, **only: Any) -> None:
    # Rows that a person is changing are skipped: taking many rows in no fixed order could deadlock with them.
    rows = _unsubmitted(mailbox_id).filter(**only).exclude(cause=cause[:500])
    rows = rows.select_for_update(skip_locked=True, no_key=True)
    OutboundMessage.objects.filter(pk__in=rows.values("pk")).update(cause=cause[:500])


def _unsubmitted(mailbox_id: int) -> QuerySet[OutboundMessage]:
    return OutboundMessage.objects.filter(mailbox_id=mailbox_id, state=State.QUEUED, submitted_at=None)


class _Sending:
    def __init__(self, work: TimeSlice, message: OutboundMessage) -> None:
        self.work, self.message = work, message

    def step(self) -> None:
        message = self.message
        self._write(steps=message.steps + 1)
        try:
            if message.state == State.QUEUED:
                self._advance()
            elif message.state in (State.CANCELLED, State.FAILED):
                self._discard_drafts()
            else:
                self._confirm()
        except GraphError as error:
            self._after_error(error)
        except (_Overtaken, Wait, OperationalError, InterfaceError):
            raise
        except RootKeyError as error:
            raise Wait(10, str(error)) from None
        except Exception as error:  # One message must not stop the rest. The error's text may quote it.
            logger.error("Sending message %s crashed with %s.", message.ref, type(error).__name__)
            if message.failures >= MOST_CRASHES and message.state == State.QUEUED and not message.submitted_at:
                self._end(State.FAILED, f"It could not be prepared ({type(error).__name__}). Ask an admin.")
            else:
                self._later()

    def _advance(self) -> None:
        message = self.message
        if message.submitted_at and not self._surely_unsent():
            return
        if bar := _bar(message):
            self._end(*bar)
        elif message.follows and message.follows.state == State.QUEUED:
            self._write(next_step_at=after(2), cause="Waiting for the message that it follows.")
        elif message.draft_ready or self._build_draft():
            self._submit()

    def _build_draft(self) -> bool:
        message, graph = self.message, self.work.graph
        if message.steps > 1 and self._clear_drafts():
            return False
        try:
            spend_allowance(message.mailbox_id, UPLOADS, upload_size(message))
        except Wait as wait:  # Only this message waits, so that large files cannot keep a code from leaving.
            self._write(next_step_at=after(wait.seconds), cause=wait.reason)
            return False
        draft = draft_create(graph, message)
        has_files = message.logo_id is not None or message.attachments.exists()
        self._write(**_ids(draft), draft_ready=not has_files)
        if has_files:
            draft_attach(graph, message)
            self._write(draft_ready=True)
        return True

    def _clear_drafts(self) -> bool:
        """Delete what earlier steps left in Drafts. Returns True if it turns out that one of those has been sent."""
        found = self.work.graph.find(ref=self.message.ref)
        if copy := next((each for each in found if not each.is_draft), None):
            self._sent(copy)
            return True
        for draft in found:
            self.work.graph.delete(draft.id)
        return False

    def _discard_drafts(self) -> None:
        """A draft left behind could still be sent by anyone who opens the mailbox."""
        if not self._clear_drafts():
            self._write(next_step_at=None, graph_id="", draft_ready=False)

    def _submit(self) -> None:
        message = self.message
        spend_allowance(message.mailbox_id, SENDS, 1)
        graph, in_doubt = self.work.graph, message.submitted_at is not None and not message.submission_refused
        earlier_try = {"submitted_at": message.submitted_at, "submission_refused": message.submission_refused}
        try:
            graph.send(message.graph_id, before=self._commit_intent)
        except Wait:
            self._write(**earlier_try)  # Nothing left, so the intent is taken back if it was committed.
            raise
        except GraphError as error:
            # The wait before a second send starts now, since Exchange may only just have begun on this one. And a
            # refusal of this try does not prove that an earlier, unanswered try failed.
            refused = error.failure != Failure.UNANSWERED and not in_doubt
            self._write(submitted_at=timezone.now(), submission_refused=refused)
            if error.failure != Failure.REFUSED or not (copy := self._copy()) or not copy.is_draft:
                raise
            self._end(*((State.UNKNOWN, _REFUSED_AGAIN) if in_doubt else (State.FAILED, error.problem)))
            return
        self._taken()
        self._confirm()

    def _taken(self) -> None:
        self.work.succeeded()
        with transaction.atomic():
            chain_lock(self.message.chain, patient=True)  # Without this record it could be sent again.
            self._write(failures=0)
            message_move(message=self.message, state=State.SENT, actor=SYSTEM)

    def _commit_intent(self, together_with: Callable[[], None] | None = None) -> None:
        """Record that the send is about to leave, so that after a crash the mailbox is checked before another."""
        message = self.message
        with transaction.atomic():
            chain_lock(message.chain)  # A revocation takes it too, so it is either seen here or comes after sending.
            message.refresh_from_db(fields=["revoked_at"])
            message.key.refresh_from_db(fields=["state"])
            if not (bar := _bar(message)):
                self._write(submitted_at=timezone.now(), submission_refused=False)
                if together_with:
                    together_with()
        if bar:
            self._end(*bar)
            raise _Overtaken

    def _surely_unsent(self) -> bool:
        """After a send with no clear yes. Returns True only if the same draft may be sent again."""
        message, settle = self.message, settings.GRAPH_SETTLE_SECONDS
        # Measured before the look-up. Otherwise a slow answer of "still a draft" would seem more recent than it is.
        waited = (timezone.now() - (message.submitted_at or timezone.now())).total_seconds()
        copy = self._copy()
        if copy and not copy.is_draft:
            self._sent(copy)
        elif self._was_answered():
            self._sent(None)
        elif copy and (message.submission_refused or waited >= settle):
            return True
        elif not copy and waited >= 2 * settle:
            self._end(State.UNKNOWN, _UNKNOWN)
        else:
            self._later(cause=_CHECKING, longest=settle / 4)
        return False

    def _confirm(self) -> None:
        """Take the ids from the sent copy: Exchange may have replaced either one as the message left."""
        message = self.message
        if not message.submitted_at or timezone.now() - message.submitted_at > LOOK_FOR:
            self._write(next_step_at=None)
        elif (copy := self._copy()) and not copy.is_draft:
            self._sent(copy)
        elif message.state == State.UNKNOWN and self._was_answered():
            self._sent(None)
        else:
            self._later(longest=900, at_least=1)

    def _copy(self) -> Item | None:
        """The sent copy if there is one, or else the draft that was submitted."""
        message, graph = self.message, self.work.graph
        if own := graph.get(message.graph_id):
            return own
        for search in ({"ref": message.ref}, {"internet_message_id": message.internet_message_id}):
            try:
                found = graph.find(**search)
            except GraphError as error:
                if not error.is_final:
                    raise
                continue  # The tenant forbids this search. With no copy found, the message becomes `unknown`.
            for each in found:
                # Anybody can give a mail our Message-ID.
                if not each.is_draft and ("ref" in search or each.sender == message.mailbox.address):
                    return each
        return None

    def _was_answered(self) -> bool:
        return self.message.verdicts.filter(token_status="valid").exists()  # noqa: S106

    @transaction.atomic
    def _sent(self, copy: Item | None) -> None:
        chain_lock(self.message.chain)
        self._write(**(_ids(copy) if copy else {}), next_step_at=None if copy else timezone.now())
        if self.message.state != State.SENT:
            message_move(message=self.message, state=State.SENT, actor=SYSTEM)

    @transaction.atomic
    def _end(self, state: OutboundMessage.State, cause: str) -> None:
        message = self.message
        chain_lock(message.chain)
        untouched = message.steps == 1 and not message.graph_id and state != State.UNKNOWN
        self._write(next_step_at=None if untouched else timezone.now(), failures=0)
        message_move(message=message, state=state, cause=cause, actor=SYSTEM)

    def _after_error(self, error: GraphError) -> None:
        message = self.message
        if message.state != State.QUEUED:
            if error.is_final:
                self._write(next_step_at=None)
                return
            self._later(longest=900)
        elif error.failure == Failure.REFUSED and not message.submitted_at:
            self._end(State.FAILED, error.problem)
            return
        else:
            self._later(cause=f"{error.problem} {error.remedy}"[:500])
        raise error

    def _later(self, *, longest: float = 30, at_least: float = 0, **changes: Any) -> None:
        failures = self.message.failures + 1
        self._write(failures=failures, next_step_at=after(max(backoff(failures, longest), at_least)), **changes)

    def _write(self, **changes: Any) -> None:
        """Whoever takes the message over raises its `steps`, so a write that matches no row means that we must stop."""
        row = OutboundMessage.objects.filter(pk=self.message.pk, steps=self.message.steps)
        if "cause" in changes:  # A bounce may have changed the state meanwhile, and its cause must not be overwritten.
            row.filter(state=State.QUEUED).update(cause=changes.pop("cause"))
        if not row.update(**changes):
            raise _Overtaken
        for field, value in changes.items():
            setattr(self.message, field, value)


class _SendingCode(_Sending):
    """A code must never lie in the mailbox, so there is no draft to send and no copy to look for afterwards."""

    def _advance(self) -> None:
        message, row = self.message, PageCode.objects.get(pk=self.message.pk)
        if row.digest:  # An earlier step was about to send it, and never learned what happened.
            self._end(State.UNKNOWN, _CODE_UNKNOWN)
            return
        if bar := _bar(message):
            self._end(*bar)
            return
        code, letter = new_code(), message_compose(message)
        spend_allowance(message.mailbox_id, SENDS, 1)
        try:
            self.work.graph.send_without_copy(
                replace(letter, html=letter.html.replace(CODE_PLACEHOLDER, code)),
                to=message.recipient,
                name=message.recipient_name,
                ref=message.ref,
                before=lambda: self._commit_intent(lambda: code_keep(row, code)),
            )
        except (Wait, GraphError) as error:
            if isinstance(error, Wait) or error.failure != Failure.UNANSWERED:
                self._take_back(row)
            raise
        self._taken()
        self._confirm()

    @transaction.atomic
    def _take_back(self, row: PageCode) -> None:
        """It certainly did not leave, so the next try may make another code."""
        chain_lock(self.message.chain)
        self._write(submitted_at=None)
        code_forget(row)

    def _confirm(self) -> None:
        self._write(next_step_at=None)

    _discard_drafts = _confirm


def _bar(message: OutboundMessage) -> tuple[OutboundMessage.State, str] | None:
    """Why `message` must not be sent, and the state that leaves it in."""
    if message.revoked_at:
        return State.CANCELLED, "It was withdrawn before it left."
    if message.key.state == SigningKey.State.REVOKED:
        return State.CANCELLED, f"Its signing key {message.key} was revoked before it left. Write it again."
    try:
        if not message_is_intact(message):
            return State.FAILED, "Its record was altered after it was signed, so it was not sent. Tell an admin."
    except DamagedSecret as error:
        return State.FAILED, str(error)
    now = timezone.now()
    if message.expires_at and message.expires_at < now and now - message.created_at > STALE_AFTER:
        return State.CANCELLED, "It expired before it could be sent. Write it again."
    if message.is_automatic and (why := import_string(settings.MAILSEC_OUTDATED_CHECK)(message)):
        return State.CANCELLED, why
    return None


def _ids(item: Item) -> dict[str, str]:
    ids = {
        "graph_id": item.id,
        "internet_message_id": item.internet_message_id,
        "conversation_id": item.conversation_id,
    }
    return {field: value for field, value in ids.items() if value}
