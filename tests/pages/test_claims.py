from datetime import UTC, datetime

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from audit.models import AuditEntry
from claims.models import Claim, Party
from claims.pages.claims import PAGE_SIZE
from claims.services.claims import claim_hold, note_add
from claims.services.parties import PartyDetails
from mailsec.outbound import message_compose
from tests import factories
from tests.pages.reading import answer_with_file, text_of, values_of


def listed(client, **query):
    return [claim.reference for claim in client.get("/claims/", query).context["page"].rows]


def add_claims(mailbox, count, *, title, party):
    """Returns their references, newest first."""
    made = Claim.objects.bulk_create(
        Claim(mailbox=mailbox, reference=f"{title[0]}{n}", title=title) for n in range(count)
    )
    Party.objects.bulk_create(Party(claim=claim, name=party, email="someone@else.example") for claim in made)
    return [claim.reference for claim in reversed(made)]


@pytest.mark.parametrize(
    ("matching", "newer"), [(20, 300), (1200, 300), (20, 3)], ids=["few and old", "many and old", "common lately"]
)
def test_search_finds_the_newest_matches_however_common_the_word(mailbox, adjuster, visit, matching, newer):
    wanted = add_claims(mailbox, matching, title="Flooded cellar", party="Sample Roofer")
    add_claims(mailbox, newer, title="Hail", party="Sample Bakery")
    client = visit(adjuster)

    for text in ("flooded cel", "roofer"):
        assert listed(client, q=text) == wanted[:PAGE_SIZE], text


def test_search_finds_references_titles_and_parties(claim, mailbox, adjuster, visit):
    factories.claim(mailbox, adjuster, "AUTO/26.77", [PartyDetails("Café O'Sample", "first.last@cafe-one.example")])
    client = visit(adjuster)
    for text in ("clm-1001", "CLM-10", "1001", "bak", "owner@bakery.example", "sample bakery"):
        assert listed(client, q=text) == ["CLM-1001"], text
    for text in ("auto/26.77", "café", "o'sample", "first.last@cafe-one"):
        assert listed(client, q=text) == ["AUTO/26.77"], text
    assert listed(client, q="hail") == ["AUTO/26.77", "CLM-1001"]
    for text in ("nothing", "' & | ! :* \\", "%"):
        assert listed(client, q=text) == []


def test_filters_and_paging(mailbox, adjuster, reviewer, visit, monkeypatch):
    monkeypatch.setattr("claims.pages.claims.PAGE_SIZE", 2)
    claims = [factories.claim(mailbox, adjuster, f"C-{number}") for number in range(5)]
    claim_hold(claim=claims[1], reason="Checking", actor=adjuster)
    client = visit(adjuster)
    assert listed(client, assignee="me") == ["C-4", "C-3"]
    assert listed(client, after=claims[3].pk) == ["C-2", "C-1"]
    assert listed(client, state="on_hold") == ["C-1"]
    assert listed(client, assignee=reviewer.pk) == listed(client, assignee="nobody") == []
    assert f"?q=hail&amp;after={claims[3].pk}" in client.get("/claims/?q=hail").text
    assert "filter was ignored" in text_of(client.get("/claims/?state=odd&q=%00&after=-1"))


def test_a_refused_claim_keeps_what_was_typed_and_saves_nothing(mailbox, adjuster, visit):
    typed = {"mailbox": mailbox.pk, "reference": "NEW-1", "name": "Sample Garage", "role": "claimant", "email": "x@"}
    response = visit(adjuster).post("/claims/new/", typed)
    assert "is not an email address" in text_of(response)
    assert values_of(response, "reference") == ["NEW-1"]
    assert not Claim.objects.exists()


def test_edit_hold_reopen_and_close(claim, adjuster, reviewer, visit):
    client = visit(adjuster)

    def post(name, **form):
        return text_of(client.post(reverse(name, args=[claim.pk]), form, follow=True))

    assert "Flood · Sample Reviewer" in post("claim_edit", title="Flood", assignee=reviewer.pk)
    assert "Fill this in" in post("claim_hold")
    assert "On hold, so nothing can be paid. Checking" in post("claim_hold", reason="Checking")
    assert "is open again" in post("claim_reopen")
    assert "This claim is closed" in post("claim_close")


def test_a_changed_phone_shows_in_the_timeline_and_bars_a_call_back(claim, offer, adjuster, reviewer, visit):
    item = factories.answer(offer, style="stranger").review
    form = {"name": "Sample Bakery", "role": "claimant", "email": factories.PARTY.email, "phone": "+1 202 555 0199"}
    page = text_of(visit(adjuster).post(reverse("party_edit", args=[claim.pk, offer.party_id]), form, follow=True))
    assert "+1 202 555 0100 → +1 202 555 0199" in page
    assert "New number: no call-back until" in page
    response = visit(reviewer).get(reverse("review_detail", args=[item.pk]))
    assert "is not good for a call-back" in text_of(response)
    assert "Record the call" not in text_of(response)


def test_the_timeline_tells_the_story_newest_first_and_keeps_text_as_text(claim, offer, adjuster, visit, monkeypatch):
    factories.answer(offer, "Approved, thanks.")
    note_add(claim=claim, text="<b>Ring them</b>", actor=adjuster)
    client, url = visit(adjuster), reverse("claim_detail", args=[claim.pk])
    story = text_of(client.get(url), ".timeline")
    parts = ["<b>Ring them</b>", "released USD 1,200.50", "Approved, thanks.", "Here is our offer", "opened claim"]
    assert sorted(parts, key=story.index) == parts

    monkeypatch.setattr("claims.pages.timeline.PAGE_SIZE", 3)
    earlier = text_of(client.get(url, {"after": client.get(url).context["page"].after}), ".timeline")
    assert [part for part in parts if part in earlier] == parts[3:]


def test_times_are_in_the_users_zone(claim, adjuster, visit):
    Claim.objects.update(created_at=datetime(2020, 1, 15, 3, 30, tzinfo=UTC))
    client = visit(adjuster)
    client.post("/preferences/", {"time_zone": "America/Chicago"})
    assert "14 Jan 2020, 21:30" in text_of(client.get("/claims/"))


def test_an_uploaded_mail_waits_and_a_wrong_file_is_explained(claim, offer, adjuster, visit):
    client, url = visit(adjuster), reverse("claim_upload", args=[claim.pk])
    assert "Nothing was saved" in text_of(client.post(url, {"file": SimpleUploadedFile("a.eml", b"%PDF-1.7")}))
    response = client.post(url, {"file": SimpleUploadedFile("a.eml", factories.reply_to(offer))}, follow=True)
    assert "Uploaded by hand" in text_of(response)
    assert claim.payments.get().state == "open"


def test_raw_mail_needs_the_permission_and_is_audited(offer, mailbox, reviewer, visit):
    raw = factories.reply_to(offer)
    url = reverse("reply_raw", args=[factories.receive(mailbox, raw).pk])
    assert "An admin can grant it" in text_of(visit(reviewer).get(url))
    auditor = factories.user("auditor", "auditor", mailbox, may_download_mail=True)
    assert visit(auditor).get(url).getvalue() == raw
    assert AuditEntry.objects.get(action="mail.downloaded").actor == auditor


def test_an_attachment_is_only_ever_a_download(offer, reviewer, visit):
    reply = answer_with_file(offer, b"<script>1</script>", '../a"b.html', "text", "html")
    client = visit(reviewer)
    response = client.get(reverse("reply_attachment", args=[reply.pk, 1]))
    assert response.getvalue() == b"<script>1</script>"
    assert response["Content-Type"] == "application/octet-stream"
    assert response["Content-Disposition"] == 'attachment; filename="ab.html"'
    assert [client.get(reverse("reply_attachment", args=[reply.pk, n])).status_code for n in (0, 2)] == [404, 404]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_attachment_that_holds_a_token_counts_as_raw_mail(offer, reviewer, visit, encoding):
    reply = answer_with_file(offer, message_compose(offer.message).reply_to.encode(encoding), "notes.txt")
    assert visit(reviewer).get(reverse("reply_attachment", args=[reply.pk, 1])).status_code == 403


def test_the_frame_has_its_own_policy(item, reviewer, visit):
    client = visit(reviewer)
    policy = client.get(reverse("reply_frame", args=[item.reply_id]))["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert policy.endswith("; sandbox")
    assert "unsafe" not in client.get(reverse("review_detail", args=[item.pk]))["Content-Security-Policy"]
