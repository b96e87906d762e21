"""Signing in as the application. Only the credential that the settings name is tried, never a default chain."""

import time
from typing import Any

from azure.core.credentials import AccessToken
from azure.core.exceptions import ClientAuthenticationError

from mailsec.graph.config import PREFIX, CredentialKind, GraphConfig
from mailsec.graph.errors import Failure, GraphError, network_error, sign_in_error

_RENEW_SECONDS = 300


class Credential:
    """A failure to get a token becomes a `GraphError` that says what to fix, and that nothing reached Graph."""

    def __init__(self, config: GraphConfig, **options: Any) -> None:
        self._config = config
        self._options = {"authority": config.authority, "retry_total": 1, "connection_timeout": 10, **options}
        self._source: Any = None
        self._token = AccessToken("", 0)

    async def get_token(self, *scopes: str, **options: Any) -> AccessToken:
        if self._config.kind == CredentialKind.FIXED:
            return AccessToken(self._config.credential, int(time.time()) + 3600)
        # The library keeps tokens too, but logs a line each time that it is asked, which is once for every request.
        if self._token.expires_on > time.time() + _RENEW_SECONDS and not options.get("claims"):
            return self._token
        self._source = self._source or self._make_source()
        try:
            self._token = await self._source.get_token(*scopes, **options)
        except Exception as error:
            # Made afresh next time, so that a certificate replaced on disk is picked up without a restart.
            await self.close()
            if isinstance(error, ClientAuthenticationError) and 400 <= (error.status_code or 0) < 500:
                raise sign_in_error(str(error)) from None
            raise network_error(error, left=False) from None
        return self._token

    async def close(self) -> None:
        source, self._source = self._source, None
        if source:
            await source.close()

    def _make_source(self) -> Any:
        from azure.identity.aio import CertificateCredential, ClientSecretCredential, WorkloadIdentityCredential

        config, options = self._config, self._options
        tenant, client = config.tenant_id, config.client_id
        try:
            if config.kind == CredentialKind.SECRET:
                return ClientSecretCredential(tenant, client, config.credential, **options)
            if config.kind == CredentialKind.CERTIFICATE:
                password = config.certificate_password or None
                return CertificateCredential(tenant, client, config.credential, password=password, **options)
            return WorkloadIdentityCredential(
                tenant_id=tenant, client_id=client, token_file_path=config.credential, **options
            )
        except (OSError, TypeError, ValueError):
            remedy = (
                "Give a PEM or PKCS#12 file that holds both the certificate and its RSA private key, and its "
                f"password, if any, in {PREFIX}CERTIFICATE_PASSWORD."
                if config.kind == CredentialKind.CERTIFICATE
                else f"Check it, and that {PREFIX}AUTHORITY, if set, is an https address."
            )
            raise GraphError(Failure.DENIED, f"{PREFIX}{config.kind} cannot be used.", remedy) from None
