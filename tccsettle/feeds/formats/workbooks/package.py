"""The parts of a zipped workbook."""

import posixpath
from xml.etree import ElementTree

from tccsettle.feeds.formats.archives import open_zip


class Package:
    def __init__(self, data: bytes) -> None:
        self.data, self._archive = data, open_zip(data)
        self._members = {name.replace("\\", "/").lower(): name for name in self._archive.namelist()}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._members

    def read(self, name: str) -> bytes:
        return self._archive.read(self._members[name.lower()])

    def xml(self, name: str) -> bytes:
        if b"<!DOCTYPE" in (data := self.read(name)):
            raise ValueError("no workbook declares entities")
        return data

    def parsed(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self.xml(name))

    def links(self, name: str) -> dict[str, str]:
        """The parts that an Excel workbook refers to, by their ids."""
        return {
            link.get("Id", ""): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/")
            for link in self.parsed(name)
        }
