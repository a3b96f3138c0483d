"""Walking the XML of a workbook, whatever namespaces its writer chose."""

from collections.abc import Iterator
from functools import lru_cache
from typing import IO
from xml.etree.ElementTree import Element, iterparse


@lru_cache(maxsize=1024)
def local(name: str) -> str:
    """A tag or an attribute without its namespace."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local(name): value for name, value in element.items()}


def elements(file: IO[bytes] | IO[str], *names: str) -> Iterator[tuple[str, Element]]:
    """Each element with one of these names, as it ends. It is emptied afterwards."""
    for _event, element in iterparse(file):
        if (name := local(element.tag)) in names:
            yield name, element
            element.clear()
