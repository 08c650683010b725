"""Short, stable fingerprints."""

import hashlib
import json


def digest(*parts: object) -> str:
    """Sixteen hex digits that change when any of the JSON-like parts does."""
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"), default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def token(text: str) -> int:
    """A 63-bit number for a text. Sums of tokens fingerprint a set in any order."""
    raw = hashlib.blake2b(text.encode(errors="surrogateescape"), digest_size=8).digest()
    return int.from_bytes(raw) >> 1
