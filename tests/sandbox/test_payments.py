import pytest


def test_repeats_are_listed_but_shown_as_one_payment(box):
    for _ in range(3):
        box.pay("evt_repeated", payee="<b>Repeat & Co</b>")

    page = box.http.get("/payments/").text

    assert box.paid() == ["evt_repeated"] * 3
    assert page.count("&lt;b&gt;Repeat &amp; Co&lt;/b&gt;") == 1
    assert "2 repeats ignored" in page


def test_one_payment_under_two_events_is_pointed_out(box):
    box.pay("evt_first", payment_id="same")
    box.pay("evt_second", payment_id="same")

    assert box.http.get("/payments/").text.count("paid before") == 1


def test_a_bad_or_missing_signature_pays_nothing(box):
    assert box.pay("evt_forged", secret="whsec_d3Jvbmc=").status_code == 401
    assert box.http.post("/sandbox/payments/events/", json={}).status_code == 401
    assert "evt_forged" not in box.http.get("/sandbox/events/").text


def test_other_events_are_kept_apart(box):
    box.pay("evt_other", kind="payment.declined")

    assert box.paid() == []
    assert [each["event_id"] for each in box.http.get("/sandbox/events/?type=payment.declined").json()] == ["evt_other"]


@pytest.mark.parametrize("after", [False, True])
def test_a_failing_endpoint_may_or_may_not_have_taken_the_event(box, after):
    box.fault("payment_down", count=1, after=after)

    assert box.pay(f"evt_down_{after}").status_code == 503
    assert len(box.paid()) == after


@pytest.mark.parametrize("first", ["dispute", "release"])
def test_a_dispute_is_shown_with_its_release_and_is_no_payment(box, first):
    def dispute():
        box.pay(f"evt_no_{first}", kind="payment.disputed", payment_id=first, claim="<i>", event_id=f"evt_{first}")

    if first == "dispute":
        dispute()
        assert "Its release has not come" in box.http.get("/payments/").text
    box.pay(f"evt_{first}")
    dispute()

    page = box.http.get("/payments/").text
    listed = box.http.get("/sandbox/disputes/", params={"payment_id": first}).json()
    assert [each["release_event_id"] for each in listed] == [f"evt_{first}"] * (2 if first == "dispute" else 1)
    assert box.paid() == [f"evt_{first}"]
    assert ("Before its release" if first == "dispute" else "After its release") in page
    assert (page.count(f"evt_no_{first}"), ">disputed<" in page, "<i>" in page) == (1, True, False)
