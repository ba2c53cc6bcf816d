"""The SSH algorithms that the server and the client offer: nothing with SHA-1, MD5, CBC or compression."""

import warnings
from functools import lru_cache

from twisted.conch.ssh import keys, transport

# Conch asks of every key whether it is DSA, which is never accepted here.
warnings.filterwarnings("ignore", "DSA is deprecated", module="twisted")

CIPHERS = [b"aes256-ctr", b"aes192-ctr", b"aes128-ctr"]
MACS = [b"hmac-sha2-256", b"hmac-sha2-512"]
COMPRESSIONS = [b"none"]
KEY_EXCHANGES = [
    name for name in transport.SSHTransportBase.supportedKeyExchanges if not name.endswith(b"sha1")
]
# Conch has ML-KEM on its server's side only.
CLIENT_KEY_EXCHANGES = [
    name for name in KEY_EXCHANGES if name in transport.SSHClientTransport.supportedKeyExchanges
]
SIGNATURES = [
    b"ssh-ed25519",
    b"rsa-sha2-512",
    b"rsa-sha2-256",
    *(b"ecdsa-sha2-nistp%d" % bits for bits in (256, 384, 521)),
]


def signatures_of(key: keys.Key) -> list[bytes]:
    return [name for name in SIGNATURES if name in key.supportedSignatureAlgorithms()]


@lru_cache(maxsize=16)
def private_key(content: bytes) -> keys.Key:
    """Checking an RSA key is too slow to do at each connection."""
    key: keys.Key = keys.Key.fromString(content)
    return key
