"""Why the gate holds a reply that may otherwise be sound."""

from mailsec.findings import Reason


class GateReason(Reason):
    NOT_PROVEN = (
        "Not proven",
        "We could not prove which message this answers and who sent it.",
        "Look at the checks, and call the party on the number on file if money depends on it.",
    )
    UNCLEAR_ANSWER = (
        "Not a plain yes or no",
        "The reply to this offer is not a plain yes or no.",
        "Read it. Pay only if it accepts the offer as it stands; otherwise accept it as correspondence and answer it.",
    )
    ATTACHMENT = (
        "Has an attachment",
        "The reply carries an attachment, which may change what it means.",
        "Open the attachment before you decide.",
    )
    FROM_JUNK = (
        "Found in Junk",
        "Microsoft 365 put this reply in the Junk folder.",
        "Check that it reads like the party before you rely on it.",
    )
    UPLOADED = (
        "Uploaded by hand",
        "This mail was uploaded as a file, so nothing shows that it is unchanged.",
        "Call the party on the number on file before paying.",
    )
    REPROCESSED = (
        "Checked again",
        "This mail was checked a second time, and a second check never pays by itself.",
        "Decide it on the new checks.",
    )
    REQUEST_CLOSED = (
        "Offer no longer open",
        "The reply answers an offer that is no longer open.",
        "Tell the party where things stand, and send a new offer if one is due.",
    )
    DECLINE_AFTER_RELEASE = (
        "Declined after payment",
        "The party declines a payment that has already been released.",
        "Call the party, and ask the payment team to stop the payment if they still can.",
    )
    APPROVAL_WITHOUT_REQUEST = (
        "Approves the wrong message",
        "The party says yes to a message with no payment, while an offer to them is open.",
        "Ask them to reply to the offer itself, or attach this reply to the offer and call them.",
    )
    RECORD_ALTERED = (
        "Our record was altered",
        "The payment on record is not the one that was signed and sent.",
        "Tell an admin at once. Withdraw the offer and send a new one.",
    )
    OTHER_REPLY_WAITING = (
        "Another reply is waiting",
        "Other mail about this offer, or from this party, is waiting in the queue or in quarantine.",
        "Read both before you decide.",
    )
    OVER_LIMIT = (
        "Over the automatic limit",
        "Paying this would take the claim over its automatic limit.",
        "Check the terms and approve it yourself.",
    )
    NO_LIMIT = (
        "Currency is never automatic",
        "This mailbox has no automatic limit for the currency.",
        "Check the terms and approve it yourself.",
    )
    CLAIM_ON_HOLD = (
        "Claim on hold",
        "The claim is on hold.",
        "Find out why on the claim's page. Nothing can be paid until the hold is lifted.",
    )
    CLAIM_CLOSED = (
        "Claim closed",
        "The claim is closed.",
        "Reopen the claim if the payment is still due.",
    )
    PARTY_REMOVED = (
        "Party removed",
        "The person who got the offer is no longer a party to the claim.",
        "Reject the reply, and send a new offer to the right party.",
    )
    ADDRESS_CHANGED = (
        "Address changed",
        "The party's address on file is new, or has changed since the offer was sent.",
        "Confirm the address by phone before you approve.",
    )
    HOLDS_OFFERS = (
        "Holds an open offer",
        "The party has an open offer, and wrote more than a plain yes or thanks somewhere else.",
        "Read it. Their offers are not paid automatically until you decide this; withdraw any that they object to.",
    )
    OBJECTION = (
        "Objects to something",
        "The party seems to deny something or to ask us to stop, though no offer to them is open on this claim.",
        "Read it, and look at their other claims. A new offer here is not paid automatically until you decide this.",
    )
    AFTER_RELEASE = (
        "Written after payment",
        "This is more than thanks, and concerns a party who was paid in the last 30 days.",
        "Read it now. If they object, call them, and ask the payment team to stop the transfer.",
    )
    RELEASE_STOPPED = (
        "Stopped in its waiting period",
        "This was a proven yes, but its payment was stopped before it was released.",
        "Find out why it was stopped. Approve it only if the party still wants to be paid.",
    )
    HOLD_NOT_LIFTED = (
        "No person lifted the hold",
        "The offer was held, and a program or a later mail ended that without a person's decision.",
        "Read the claim's history, and approve it yourself if the payment is due.",
    )
    CALL_BACK_NEEDED = (
        "Bank details came up",
        "Other mail about this offer, or from this party, mentioned bank details.",
        "Call the party on the number already on file. No email can stand in for the call.",
    )
    OVER_PAYEE_LIMIT = (
        "Over the payee limit",
        "Paying this would pass the limit on automatic payments to one payee, or on one address's word, in 30 days.",
        "Check that the payee is genuine, and approve it yourself.",
    )
    OVER_REQUESTER_LIMIT = (
        "Over the requester limit",
        "Paying this would pass the limit on automatic payments of one user's offers in 24 hours.",
        "Check the claim and the terms, and approve it yourself.",
    )
    POSSIBLE_DUPLICATE = (
        "Possible duplicate",
        "The same amount is going, or has gone in the last 30 days, to the same payee.",
        "Compare the two. Approve it only if both payments are due.",
    )
    STAFF_ADDRESS = (
        "Sent to a colleague",
        "The offer went to the address of one of this portal's users.",
        "Check that the claim is genuine, and approve it yourself.",
    )
