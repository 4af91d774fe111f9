"""The ways of logging in that a server offers, and the proof for one of them (OPC 10000-4, 7.41)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from asyncua import ua
from asyncua.crypto import security_policies as policies
from asyncua.ua.ua_binary import pack_uatype

from monitor.plant.errors import InputError
from monitor.protocols.opcua.certificates import Identity
from monitor.protocols.opcua.trust_store import ServerCertificate

_PLAIN = policies.SecurityPolicyNone.URI
_BEST_FIRST = [
    policies.SecurityPolicyBasic256Sha256.URI,
    policies.SecurityPolicyAes256Sha256RsaPss.URI,
    policies.SecurityPolicyAes128Sha256RsaOaep.URI,
    policies.SecurityPolicyBasic256.URI,
    policies.SecurityPolicyBasic128Rsa15.URI,
]
_KINDS = {
    ua.UserTokenType.Anonymous: "no login",
    ua.UserTokenType.UserName: "a username",
    ua.UserTokenType.Certificate: "a user_certificate",
    ua.UserTokenType.IssuedToken: "an issued token, which is not supported",
}


@dataclass(frozen=True, kw_only=True)
class UserIdentity:
    """Who logs in. With neither a name nor an identity, it is anonymous."""

    username: str | None = None
    password: str = field(default="", repr=False)
    identity: Identity | None = None

    @property
    def kind(self) -> ua.UserTokenType:
        if self.identity:
            return ua.UserTokenType.Certificate
        return ua.UserTokenType.UserName if self.username else ua.UserTokenType.Anonymous

    def usable(
        self, offered: Sequence[ua.UserTokenPolicy], channel: str, server: bytes
    ) -> list[ua.UserTokenPolicy]:
        """The best first. A password goes unencrypted only to a server that offers nothing else."""
        ways = [
            replace(way, SecurityPolicyUri=way.SecurityPolicyUri or channel)
            for way in offered
            if way.TokenType == self.kind
        ]
        if not ways and (not offered or self.kind == ua.UserTokenType.Anonymous):
            return [ua.UserTokenPolicy(TokenType=self.kind, SecurityPolicyUri=channel)]  # let it decide
        if not ways:
            takes = " or ".join(dict.fromkeys(_KINDS.get(way.TokenType, "something else") for way in offered))
            raise InputError(f"the server does not take {_KINDS[self.kind]}; it takes {takes}")
        if self.kind == ua.UserTokenType.Anonymous:
            return ways
        encrypted = [way for uri in _BEST_FIRST for way in ways if way.SecurityPolicyUri == uri]
        if found := (encrypted if server else []) or [way for way in ways if way.SecurityPolicyUri == _PLAIN]:
            return found
        if encrypted:
            raise InputError("the server wants the login encrypted, but presents no certificate for that")
        names = ", ".join(str(way.SecurityPolicyUri).rpartition("#")[2] for way in ways)
        raise InputError(f"the server takes this login only under {names}, which is not supported")

    def is_readable(self, way: ua.UserTokenPolicy) -> bool:
        """Whether the password lies open to whoever can read the channel."""
        return self.kind == ua.UserTokenType.UserName and way.SecurityPolicyUri == _PLAIN

    def proof(self, way: ua.UserTokenPolicy, server: bytes, nonce: bytes) -> ua.ActivateSessionParameters:
        proof = ua.ActivateSessionParameters(LocaleIds=["en"])
        if self.identity:
            proof.UserIdentityToken = ua.X509IdentityToken(
                PolicyId=way.PolicyId, CertificateData=self.identity.der
            )
            signed, how = policies.sign_asymmetric(  # type: ignore[no-untyped-call]
                self.identity.key, server + nonce, way.SecurityPolicyUri
            )
            proof.UserTokenSignature = ua.SignatureData(Algorithm=how, Signature=signed)
        elif self.username:
            secret, how = self.password.encode(), None
            if not self.is_readable(way):
                secret, how = policies.encrypt_asymmetric(  # type: ignore[no-untyped-call]
                    ServerCertificate.of(server).key,
                    pack_uatype(ua.VariantType.ByteString, secret + nonce),
                    way.SecurityPolicyUri,
                )
            proof.UserIdentityToken = ua.UserNameIdentityToken(
                PolicyId=way.PolicyId, UserName=self.username, Password=secret, EncryptionAlgorithm=how
            )
        else:
            proof.UserIdentityToken = ua.AnonymousIdentityToken(PolicyId=way.PolicyId)
        return proof
