"""Knowing a USB adapter again, when its port has another name or it is in another socket."""

import os
from collections.abc import Iterable
from typing import NamedTuple


class LocalPort(NamedTuple):
    """A port that the system lists."""

    name: str
    description: str
    adapter: str = ""
    """`vendor:product`, then `:serial` if it has a serial number. Empty unless it is on USB."""
    socket: str = ""
    """Empty if the system does not tell."""

    @property
    def identity(self) -> str:
        """The adapter and its socket. Both count, since cheap adapters share serial numbers."""
        return f"{self.adapter}@{self.socket}"

    def may_be(self, identity: str) -> bool:
        """Whether an identity names this adapter, or a twin of it, in any socket."""
        return bool(self.adapter) and f"{identity}@".startswith(f"{self.adapter}@")


def adapter_name(vendor: int, product: int, serial: str | None = None) -> str:
    return f"{vendor:04x}:{product:04x}" + (f":{serial}" if serial else "")


def is_forbidden(node: str | bytes) -> bool:
    """Whether a device's file is there, and this user may not open it."""
    return (
        os.name == "posix" and os.access(node, os.F_OK) and not os.access(node, os.R_OK | os.W_OK)
    )


class Noted(NamedTuple):
    """An adapter as it was when its meter was registered."""

    identity: str
    """Format 1 files may lack the socket of an adapter that has a serial number."""
    name: str

    @property
    def socket(self) -> str:
        return self.identity.partition("@")[2]

    def is_at(self, socket: str, name: str) -> bool:
        """By the socket where both are known, and else by the port's name."""
        return self.socket == socket if self.socket and socket else self.name == name


class Twins(Exception):
    """An adapter is plugged in that may be the one that is meant, or its twin."""


def _one_device(ports: list[LocalPort]) -> bool:
    """Whether these are the several ports of one adapter, as `1-2:1.0` and `1-2:1.1` are."""
    return len(ports) > 1 and len({port.socket.partition(":")[0] for port in ports}) == 1


def find_adapter(ports: Iterable[LocalPort], noted: Noted, others: Iterable[Noted]) -> str | None:
    """The port that an adapter has now, or None. `others` are those of the other meters.

    An adapter is followed to another socket only while no twin is plugged in or registered.
    """
    found = [port for port in ports if port.may_be(noted.identity)]
    if not found:
        return None
    alike = [each for each in others if found[0].may_be(each.identity)]
    twins = [each for each in alike if not noted.is_at(each.socket, each.name)]
    if len(found) == 1 and not twins:
        return found[0].name
    return _among_twins(found, noted, twins)


def _among_twins(found: list[LocalPort], noted: Noted, twins: list[Noted]) -> str | None:
    """The port in the noted socket; None if all that were found are those of the twins."""
    if not noted.socket and any(port.socket for port in found) and not _one_device(found):
        raise Twins  # names follow the order of plugging in, so the old one proves nothing
    at_home = [port.name for port in found if noted.is_at(port.socket, port.name)]
    if len(at_home) == 1 or noted.name in at_home:
        return at_home[0] if len(at_home) == 1 else noted.name
    if all(any(twin.is_at(port.socket, port.name) for twin in twins) for port in found):
        return None
    raise Twins
