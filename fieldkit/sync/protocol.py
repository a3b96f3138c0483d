"""What a laptop and the hub must agree on."""

from fieldkit.files import MEGABYTE
from fieldkit.sync.payload import MAX_PARCEL_BYTES

CHALLENGE, COMPARE, FETCH, STORE = "/v1/challenge", "/v1/compare", "/v1/fetch", "/v1/store"
AUTHORIZATION = "Fieldkit"

PAGE_BYTES = 2 * MEGABYTE
"""A message is closed once it holds this much, so a dropped link costs no more."""
PAGE_PARCELS = 500
MAX_MESSAGE_BYTES = PAGE_BYTES + MAX_PARCEL_BYTES + MEGABYTE


def request_text(route: str, challenge: str, body_digest: str) -> bytes:
    """What a request's signature covers."""
    return f"{route}\n{challenge}\n{body_digest}".encode()
