"""A mailbox, its policy and its signing keys."""

from zoneinfo import available_timezones

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.core.validators import DomainNameValidator, MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone

from accounts.models import SealedField
from accounts.vault import unseal
from mailsec.reading.types import PhraseKind
from mailsec.tokens import FORMAT, MAX_LOCAL_PART, MAX_TOKEN_LENGTH
from mailsec.verdicts.types import EXCHANGE

LONGEST_WAIT_SECONDS = 14 * 86_400


def validate_time_zone(name: str) -> None:
    if name not in available_timezones():
        raise ValidationError(f"“{name}” is not a time zone. Use a name such as America/Chicago.")


def portal_is_https() -> bool:
    return str(settings.PORTAL_URL).startswith("https://")


def usual_reminder_days() -> list[int]:
    return [7, 21]


class Mailbox(models.Model):
    class AddressForm(models.TextChoices):
        PLUS = "plus", "mailbox+TOKEN@domain"
        DOMAIN = "domain", "TOKEN@reply-domain"

    address = models.EmailField(unique=True, help_text="Every token covers it, so it cannot be changed later.")
    name = models.CharField(max_length=100, help_text="Who the mail says it is from, such as the company's name.")
    is_active = models.BooleanField("active", default=True, help_text="An inactive mailbox neither sends nor fetches.")
    members = models.ManyToManyField(settings.AUTH_USER_MODEL, related_name="mailboxes", blank=True)
    connected_at = models.DateTimeField(default=timezone.now, help_text="Mail from before this moment is left alone.")

    address_form = models.CharField(max_length=8, choices=AddressForm, default=AddressForm.PLUS)
    reply_domain = models.CharField(
        max_length=200,
        blank=True,
        validators=[DomainNameValidator(accept_idna=False)],
        help_text="A domain whose mail all arrives in this mailbox. Keep it while offers sent with it are open.",
    )
    trusted_receiver = models.CharField(
        max_length=200,
        default=EXCHANGE,
        help_text=(
            f'Whose Authentication-Results header to believe: "{EXCHANGE}", or the server id of a gateway. '
            "A named receiver's header can be forged if mail can reach the mailbox without passing through it."
        ),
    )
    trust_best_guess = models.BooleanField(
        default=False, help_text="Count a sender whose domain has no DMARC record, but would have passed, as proven."
    )
    banners = models.TextField(
        blank=True, help_text="Your tenant's “external sender” wording, one a line. Microsoft's own is built in."
    )

    token_lifetime_days = models.PositiveSmallIntegerField(default=90, validators=[MinValueValidator(1)])
    key_rotation_days = models.PositiveSmallIntegerField(
        "rotate the key every",
        null=True,
        blank=True,
        validators=[MinValueValidator(1)],
        help_text="Days. Leave empty to rotate by hand only. Rotating invalidates nothing.",
    )
    cool_off_days = models.PositiveSmallIntegerField(
        "cool-off days", default=3, help_text="How long a changed address or phone number is not relied on."
    )
    review_deadline_hours = models.PositiveSmallIntegerField(default=24, validators=[MinValueValidator(1)])
    allow_self_approval = models.BooleanField(
        default=False, help_text="For a one-person office: let people approve payments that they requested."
    )
    release_wait_seconds = models.PositiveIntegerField(
        "waiting period",
        default=900,
        validators=[MaxValueValidator(LONGEST_WAIT_SECONDS)],
        help_text="Seconds between a proven yes and its automatic release, in which the party or you can stop it.",
    )
    releases_paused = models.BooleanField(
        default=False, help_text="Proven approvals wait until you resume. People can still approve payments."
    )
    releases_resumed_at = models.DateTimeField(null=True, editable=False)
    duplicate_check = models.BooleanField(
        default=True, help_text="The same amount to the same payee within 30 days goes to a person."
    )

    confirmations = models.BooleanField(
        default=True, help_text="Ask the party to confirm a reply that is likely a yes."
    )
    receipts = models.BooleanField(
        "receipts and notices", default=True, help_text="Tell the party what became of their answer and their offer."
    )
    reminder_days = ArrayField(
        models.PositiveSmallIntegerField(validators=[MinValueValidator(1)]),
        size=5,
        default=usual_reminder_days,
        blank=True,
        help_text="Send an unanswered offer again after each of these numbers of days, such as 7,21.",
    )
    answer_page = models.BooleanField(
        default=portal_is_https, help_text="Offers link to a page where the party can answer with an emailed code."
    )

    phone = models.CharField("phone number", max_length=40, blank=True, help_text="Where a party can check a letter.")
    postal_address = models.TextField(max_length=300, blank=True)
    time_zone = models.CharField(
        max_length=64, default="UTC", validators=[validate_time_zone], help_text="For the dates in letters."
    )
    legal_text = models.TextField(
        max_length=3000, blank=True, help_text="Ends every letter. Adjusters cannot remove it."
    )
    legal_text_es = models.TextField(
        "legal text in Spanish", max_length=3000, blank=True, help_text="If empty, the text above is used."
    )
    logo = models.ForeignKey("Logo", models.PROTECT, null=True, blank=True, editable=False, related_name="+")

    class Meta:
        verbose_name_plural = "mailboxes"
        ordering = ["address"]

    def __str__(self) -> str:
        return self.address

    def clean(self) -> None:
        self.address = self.address.lower()
        self.reply_domain = self.reply_domain.lower()
        self.trusted_receiver = self.trusted_receiver.lower()
        local = self.address.rpartition("@")[0]
        room = MAX_LOCAL_PART - len("+") - MAX_TOKEN_LENGTH
        if self.address_form == self.AddressForm.DOMAIN:
            if not self.reply_domain:
                raise ValidationError({"reply_domain": "This address form needs a reply domain."})
        elif "+" in local:
            raise ValidationError("The mailbox's address cannot have a plus sign of its own.")
        elif len(local.encode()) > room:
            raise ValidationError(
                f"With a token, “{local}” would be longer than the {MAX_LOCAL_PART} characters that mail servers "
                f"accept before the @. Use a name of at most {room} characters, or a reply domain."
            )

    @property
    def chain(self) -> str:
        return f"mailbox:{self.pk}"


class Logo(models.Model):
    """Never changed or removed, since messages keep the logo that they were made with."""

    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="logos")
    sha256 = models.CharField(max_length=64)
    content_type = models.CharField(max_length=16)
    width = models.PositiveSmallIntegerField()
    height = models.PositiveSmallIntegerField()
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["mailbox", "sha256"], name="logo_once")]

    def __str__(self) -> str:
        return f"{self.width} by {self.height} pixels, SHA-256 {self.sha256}"

    @property
    def filename(self) -> str:
        return "logo.png" if self.content_type == "image/png" else "logo.jpg"


class CurrencyLimit(models.Model):
    """With no row for a currency, it is never automatic and always needs two people."""

    mailbox = models.ForeignKey(Mailbox, models.CASCADE, related_name="limits")
    currency = models.CharField(max_length=3)
    automatic = models.DecimalField(
        "automatic limit", max_digits=16, decimal_places=4, help_text="Paid without a person, per claim in 30 days."
    )
    dual_control = models.DecimalField(
        "dual-control limit",
        max_digits=16,
        decimal_places=4,
        help_text="Above this, per claim in 30 days, two people approve.",
    )
    payee_limit = models.DecimalField(
        max_digits=16,
        decimal_places=4,
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text="Paid without a person to one payee, or on one address's word, in 30 days. Empty is no limit.",
    )
    requester_limit = models.DecimalField(
        max_digits=16,
        decimal_places=4,
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text="Paid without a person on one user's offers in 24 hours. Empty is no limit.",
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["mailbox", "currency"], name="limit_once_per_currency"),
            models.CheckConstraint(
                condition=models.Q(automatic__gte=0, automatic__lte=models.F("dual_control")),
                name="limit_automatic_within_dual_control",
                violation_error_message="The automatic limit must be between zero and the dual-control limit.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.mailbox}: {self.currency}"


class SigningKey(models.Model):
    class State(models.TextChoices):
        ACTIVE = "active"  # Signs and verifies.
        RETIRED = "retired"  # Verifies.
        REVOKED = "revoked"  # Kept only to tell a genuine old token from a forged one.

    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="keys")
    number = models.PositiveSmallIntegerField()
    state = models.CharField(max_length=8, choices=State, default=State.ACTIVE)
    sealed = SealedField()
    created_at = models.DateTimeField(auto_now_add=True)
    retired_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["mailbox", "number"], name="key_number_once"),
            models.UniqueConstraint(fields=["mailbox"], condition=models.Q(state="active"), name="key_one_active"),
        ]

    def __str__(self) -> str:
        return f"{FORMAT}{self.number}"

    @property
    def context(self) -> str:
        return f"signing-key:{self.mailbox_id}:{self.number}"

    def secret(self) -> bytes:
        return unseal(self.sealed, context=self.context)


class Phrase(models.Model):
    """An addition to the reader's built-in phrases."""

    kind = models.CharField(max_length=16, choices=[(kind.value, kind.value.replace("_", " ")) for kind in PhraseKind])
    text = models.CharField(max_length=1000)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "text"], name="phrase_once")]

    def __str__(self) -> str:
        return self.text
