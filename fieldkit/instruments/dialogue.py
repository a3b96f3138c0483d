"""Drivers for meters that answer lines of text."""

import re
from collections import Counter
from dataclasses import replace
from typing import ClassVar

from fieldkit.instruments.driver import Driver
from fieldkit.instruments.faults import MeterFault, escaped
from fieldkit.instruments.options import Options
from fieldkit.instruments.port import Link
from fieldkit.instruments.reading import Reading

NUMBER = r"[+-]?(?:[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:[eE][+-]?0?[0-9]{1,2})?"
LONGEST_LINE = 4096
QUICK = 1.0
"""Seconds for a query that needs no measuring."""


class TextDriver(Driver):
    """One query is outstanding at a time, and only a reply of its own kind answers it."""

    ending = b"\n"
    terminator: ClassVar[bytes] = b"\n"
    identity_query: ClassVar[str] = "*IDN?"
    identity: ClassVar[str]
    """A pattern that finds this family in the reply to that query."""

    def __init__(self, port: Link, options: Options) -> None:
        super().__init__(port, options)
        self._buffer, self._owed = b"", False
        self._sent: set[str] = set()
        self._answered: set[str] = set()
        self._ignored: Counter[str] = Counter()
        self._garbled: set[str] = set()

    def decode(self, text: str) -> Reading | None:
        """What one line means, told from its shape alone; None if it is no line of this meter."""
        raise NotImplementedError

    def notice(self, reply: Reading) -> None:
        """Called with each line that answers nothing."""

    def feed(self, data: bytes) -> list[Reading]:
        """The replies in the lines that are now whole. No line end, no reading."""
        *lines, rest = (self._buffer + data).split(self.terminator)
        self._buffer = rest if len(rest) <= LONGEST_LINE else b"\xff"
        replies = []
        for line in lines:
            text = line.decode("latin-1").strip(" \r\n")
            if not text or text in self._sent:  # some adapters hear themselves
                continue
            for part in self.parts(text):
                readable = part.isascii() and part.isprintable() and len(part) <= LONGEST_LINE
                reply = (self.decode(part) if readable else None) or Reading.of("corrupt", "ignore")
                replies.append(replace(reply, raw=line + self.terminator))
        return replies

    def parts(self, text: str) -> list[str]:
        return [text]

    def send(self, command: str) -> None:
        self._sent.add(command)
        self.port.write(command.encode() + self.ending)

    def ask(self, query: str, kind: str = "reading", seconds: float | None = None) -> list[Reading]:
        self._pass_over(self.feed(self.port.waiting()))
        # The start of a line that came unasked must not become the start of the answer.
        self._buffer = self._buffer if self._buffer.startswith(b"*") else b""
        self.send(query)
        if seconds is None:
            # One that has ignored every other query is hardly busy measuring.
            ignoring = self._ignored and not self._answered
            seconds = (
                min(self.timeout, 2.5) if ignoring and not self.options.timeout else self.timeout
            )
        return self._await(kind, self.port.now() + seconds)

    def pause(self, seconds: float) -> None:
        until = self.port.now() + seconds
        while self.port.now() < until:
            self._pass_over(self.feed(self.port.read()))

    def _await(self, kind: str, deadline: float) -> list[Reading]:
        unread = b""
        while self.port.now() < deadline:
            replies = self.feed(self.port.read())
            self._pass_over([reply for reply in replies if reply.kind != kind])
            if answers := [reply for reply in replies if reply.kind == kind]:
                return answers
            for reply in replies:
                if reply.kind == "error":
                    raise MeterFault("refused", self.port.name, escaped(reply.raw.strip()))
                if reply.kind == "no_value":
                    raise MeterFault("empty", self.port.name)
                if "corrupt" in reply.flags and not unread:
                    # It was either the answer or noise just ahead of it.
                    unread, deadline = reply.raw, min(deadline, self.port.now() + QUICK / 2)
        raise self.no_reading(unread or self._buffer)

    def _pass_over(self, replies: list[Reading]) -> None:
        for reply in replies:
            self._owed |= reply.kind == "reading"
            self.notice(reply)

    def ask_if_able(self, query: str, kind: str) -> Reading | None:
        """Ask what not every meter answers. One that never has is only rarely asked again."""
        answers, ignored = query in self._answered, self._ignored[query]
        if not answers and ignored % 500 not in (0, 30):  # it may have been starting up
            self._ignored[query] += 1
            return None
        try:
            reply = self.ask(query, kind, None if answers else min(QUICK, self.timeout))[0]
        except MeterFault as fault:
            if fault.kind == "garbage" and query not in self._garbled:
                self._garbled.add(query)  # noise gets a second chance
                raise
            if answers or fault.kind not in ("silent", "refused", "garbage"):
                raise
            self._ignored[query] += 1
            return None
        self._answered.add(query)
        return reply

    def identify(self) -> str:
        reply = self.ask_if_able(self.identity_query, "identity")
        return reply.raw.decode("ascii").strip() if reply else ""

    def recover(self) -> bool:
        """An identity cannot be mistaken for a reading, so all that comes before it is old."""
        self._owed = False
        self.ask(self.identity_query, "identity", min(QUICK, self.timeout))
        late = self._owed
        self._ignored.clear()
        self.start()
        if late:
            raise MeterFault("late", self.port.name)
        return True


def scpi_reply(text: str, overload: float = 9e37) -> Reading | None:
    """The replies that SCPI meters have in common: a number, an identity, an error entry."""
    if re.fullmatch(NUMBER, text):
        number = float(text)
        if abs(number) == 9.91e37:
            return Reading.of("invalid")
        if abs(number) >= overload:
            return Reading().overloaded(negative=number < 0)
        return Reading().showing(text)
    if re.fullmatch(r"[+-]?(nan|inf|infinity)", text, re.I):
        return Reading.of("invalid")
    if entry := re.fullmatch(r'([+-]?[0-9]{1,5}),\s*".*"', text):
        return Reading.of("error" if int(entry[1]) else "no_error")
    if re.fullmatch(r"[A-Za-z][\w .&-]{2,},[^,]+,[^,]*,.+", text):
        return Reading.of("identity")
    return None
