"""Every key, link and code comes from one secret, which is in a file beside the database and never in it.

So a slip can be printed again, and the database alone gives none of them away.
"""

import base64
import hmac
import os
import re
import secrets
import tempfile
import unicodedata
from pathlib import Path

from lexnash.errors import InputError
from lexnash.web.access import hashed, matches

SECRET_NAME = "lexnash.secret"

#: Crockford's, which has no I, L, O or U. Nine of them are 45 bits.
_LETTERS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_CODE_LENGTH = 9
_LOOK_ALIKE = str.maketrans("ILO", "110")
_SECRET_BYTES = 32


def _as_typed(key: str) -> str:
    """Systems differ in how they write an accent, and a header loses the spaces at its ends."""
    return unicodedata.normalize("NFC", key).strip()


def as_code(typed: str) -> str | None:
    """None unless it has the shape of a short code, in any case and with any dashes or spaces."""
    code = re.sub(r"[\s-]", "", typed).upper().translate(_LOOK_ALIKE) if len(typed) < 30 else ""
    return code if len(code) == _CODE_LENGTH and set(code).issubset(_LETTERS) else None


def _secret_in(folder: Path) -> bytes:
    path = folder / SECRET_NAME
    try:
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=folder, delete=False) as file:  # only its owner can read it
                file.write(secrets.token_hex(_SECRET_BYTES) + "\n")
                file.flush()
                os.fsync(file.fileno())
            os.replace(file.name, path)
        if len(secret := bytes.fromhex(path.read_text("ascii"))) < _SECRET_BYTES:
            raise ValueError
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged"
        raise InputError(
            f"{path}: cannot be used: {cause}. Restore it, or delete it to get new keys and codes."
        ) from None
    return secret


class Keyring:
    """`mark` tells secrets apart, and `key_mark` the server's keys."""

    def __init__(self, folder: Path, given_key: str = "") -> None:
        self._secret = _secret_in(folder)
        self.server_key = _as_typed(given_key) or self._text("server key")
        self.mark, self.key_mark = self._text("mark")[:12], self._text("mark of", self.server_key)[:12]

    def _derived(self, *parts: object) -> bytes:
        return hmac.digest(self._secret, "\0".join(map(str, parts)).encode(errors="surrogatepass"), "sha256")

    def _text(self, *parts: object) -> str:
        return base64.urlsafe_b64encode(self._derived(*parts)[:24]).decode()

    def is_server_key(self, sent: bytes) -> bool:
        """Outside ASCII, some clients send a header in UTF-8 and others in Latin-1."""
        spellings = sent.decode(errors="surrogateescape"), sent.decode("latin-1")
        return any(matches(_as_typed(key), hashed(self.server_key)) for key in spellings)

    def poll_key(self, poll: str, issue: int) -> str:
        return f"{poll}.{self._text('organiser', poll, issue)}"

    def token(self, poll: str, holder: int | str, issue: int) -> str:
        """The holder is a person's number, or a text for anyone else."""
        return self._text("token", poll, holder, issue)

    def code(self, poll: str, holder: int | str, issue: int) -> str:
        """Such as K7M-2QX-9TB."""
        code = "".join(_LETTERS[byte % 32] for byte in self._derived("code", poll, holder, issue)[:_CODE_LENGTH])
        return "-".join(code[start : start + 3] for start in range(0, _CODE_LENGTH, 3))

    def pass_hash(self, given: str) -> bytes:
        """A code is short enough to be found from a plain hash, so its hash needs the secret."""
        return hashed(given) if (code := as_code(given)) is None else self._derived("hash of", code)
