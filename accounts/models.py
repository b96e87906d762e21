"""Users, their authority, and the installation's own secret."""

from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.validators import MinValueValidator
from django.db import models
from django.db.models.functions import Lower
from knox.models import AuthToken


class SealedField(models.BinaryField):
    """Holds what `accounts.vault.seal` returns. When the root key changes, every field of this type is re-encrypted."""


class Role(models.TextChoices):
    ADJUSTER = "adjuster"
    REVIEWER = "reviewer"
    AUDITOR = "auditor"
    ADMIN = "admin"


class UserManager(BaseUserManager["User"]):
    def create_user(self, username: str, password: str | None = None, **fields: Any) -> "User":
        user = self.model(username=username, **fields)
        user.set_password(password)
        user.save()
        return user

    def create_superuser(self, username: str, password: str | None = None, **fields: Any) -> "User":
        """There are no superusers here: `createsuperuser` makes an admin, bound by the same rules as anyone."""
        return self.create_user(username, password, role=Role.ADMIN, **fields)


class User(AbstractBaseUser):
    username = models.CharField(max_length=150, unique=True, validators=[UnicodeUsernameValidator()])
    name = models.CharField(max_length=150, blank=True)
    email = models.EmailField(blank=True)
    role = models.CharField(max_length=16, choices=Role, default=Role.AUDITOR)
    is_active = models.BooleanField("active", default=True)
    is_service = models.BooleanField(
        "service user", default=False, help_text="A program that uses the API. It cannot sign in or approve a payment."
    )
    may_download_mail = models.BooleanField(
        default=False, help_text="Raw mail holds working tokens. Each download is audited."
    )
    time_zone = models.CharField(max_length=64, default="UTC")
    created_at = models.DateTimeField(auto_now_add=True)
    # The admin whose change to this user waits for a second admin. Until then the user has no authority.
    unconfirmed_by = models.ForeignKey("self", models.PROTECT, null=True, editable=False, related_name="+")

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"

    class Meta:
        constraints = [models.UniqueConstraint(Lower("username"), name="user_username_any_case")]

    def __str__(self) -> str:
        return self.name or self.username

    @property
    def is_staff(self) -> bool:
        return self.may_open_admin and self.role == Role.ADMIN

    @property
    def may_open_admin(self) -> bool:
        """Auditors may open the admin too, to read the records and the audit trail."""
        if not self.is_active or self.is_service:
            return False
        return self.role == Role.AUDITOR or (self.role == Role.ADMIN and self.unconfirmed_by_id is None)

    @property
    def chain(self) -> str:
        return f"user:{self.pk}"

    @property
    def may_edit_claims(self) -> bool:
        return self.is_active and self.role in (Role.ADJUSTER, Role.ADMIN)

    @property
    def may_decide(self) -> bool:
        return self.is_active and self.role in (Role.ADJUSTER, Role.REVIEWER, Role.ADMIN)

    def has_perm(self, perm: str, obj: object = None) -> bool:
        """Django admin asks this. Each model's admin narrows it further."""
        return self.is_staff

    def has_module_perms(self, app_label: str) -> bool:
        return self.is_staff

    def authority_for(self, currency: str) -> "Authority | None":
        if self.unconfirmed_by_id:
            return None
        return self.authorities.filter(currency__in=[currency, ""]).order_by("-currency").first()


class Authority(models.Model):
    """How much a user may ask for and approve, per claim in 30 days. With no row for a currency, nothing."""

    user = models.ForeignKey(User, models.CASCADE, related_name="authorities")
    currency = models.CharField(max_length=3, blank=True, help_text="Leave empty for every currency not listed.")
    request_limit = models.DecimalField(max_digits=16, decimal_places=4, default=0)
    approve_limit = models.DecimalField(max_digits=16, decimal_places=4, default=0)
    requester_limit = models.DecimalField(
        max_digits=16,
        decimal_places=4,
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text="Paid without a person on this user's offers in 24 hours. Leave empty for the mailbox's limit.",
    )

    class Meta:
        verbose_name = "authority limit"
        constraints = [
            models.UniqueConstraint(fields=["user", "currency"], name="authority_once_per_currency"),
            models.CheckConstraint(
                condition=models.Q(request_limit__gte=0, approve_limit__gte=0), name="authority_not_negative"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.user}: {self.currency or 'other currencies'}"


class ApiToken(AuthToken):
    """knox keeps a token's hash and its first characters, never the token."""

    class Meta:
        proxy = True
        verbose_name = "API token"

    def __str__(self) -> str:
        return f"{self.token_key[:4]}…"


class InstallationSecret(models.Model):
    """One random value that outlives any root key. The audit chain's key and others are derived from it."""

    sealed = SealedField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="installation_secret_only_one")]

    def __str__(self) -> str:
        return "Installation secret"
