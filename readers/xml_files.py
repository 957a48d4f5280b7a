"""An XML file as a tree that knows which of its elements have been read, so that none is passed over unseen."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from tenorcube.readers.sources import Source
from tenorcube.schemas.errors import InputError

MOST_DEPTH = 64
MOST_ELEMENTS = 10_000_000

_STARTS_AS_XML = re.compile(rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\x00]*<\x00?[?!A-Za-z]").match


class Node:
    """An element, named without its namespace. Looking one up marks it as read."""

    __slots__ = ("attributes", "children", "content", "is_read", "line", "name")

    def __init__(self, name: str, attributes: dict[str, str], line: int) -> None:
        self.name, self.attributes, self.line = name, attributes, line
        self.content, self.is_read = "", False
        self.children: list[Node] = []

    def all(self, path: str) -> list["Node"]:
        """Every element at a path such as "Notionals/Notional"."""
        found = [self]
        for name in path.split("/"):
            found = [child for node in found for child in node.children if child.name == name]
            for node in found:
                node.is_read = True
        return found

    def find(self, path: str) -> "Node | None":
        """The first element at a path. A second of the same name stays unread."""
        node: Node | None = self
        for name in path.split("/"):
            if node is None or (node := next((child for child in node.children if child.name == name), None)) is None:
                return None
            node.is_read = True
        return node

    def text(self, path: str, default: str = "") -> str:
        return (node.content if (node := self.find(path)) else "") or default

    def skip(self, *paths: str) -> None:
        """Mark as read, with all below them, elements that change no cash flow."""
        for node in (node for path in paths for node in self.all(path)):
            for below in node.walk():
                below.is_read = True

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def unread(self) -> Iterator[str]:
        """The topmost elements that say something and were never looked up."""
        for child in self.children:
            if child.is_read:
                yield from child.unread()
            elif any(node.content or node.attributes for node in child.walk()):
                yield child.name


def is_xml(source: Source) -> bool:
    return _STARTS_AS_XML(source.content) is not None


def read_xml(source: Source) -> Node:
    """The root. A document type is refused, and with it every entity, whether in the file or outside it."""
    parser, top, count = expat.ParserCreate(), Node("", {}, 0), 0
    parser.buffer_text = True
    nodes, texts = [top], [list[str]()]

    def refuse(cause: str) -> InputError:
        return InputError(f"{source.name}, line {parser.CurrentLineNumber}: {cause}.")

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > MOST_ELEMENTS:
            raise refuse(f"has more elements than the limit of {MOST_ELEMENTS:,}. Split the file")
        if len(nodes) > MOST_DEPTH:
            raise refuse(f"its elements nest deeper than the limit of {MOST_DEPTH}")
        nodes[-1].children.append(node := Node(name.rpartition(":")[2], attributes, parser.CurrentLineNumber))
        nodes.append(node)
        texts.append([])

    def end(_: str) -> None:
        nodes.pop().content = "".join(texts.pop()).strip()

    def doctype(*_: object) -> None:
        raise refuse("has a DOCTYPE, which could define entities or fetch other files. Take it out")

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, doctype
    parser.CharacterDataHandler = lambda text: texts[-1].append(text)
    try:
        parser.Parse(source.content, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{source.name}, line {error.lineno}: is not well-formed XML: {cause}.") from None
    except InputError:
        raise
    except (ValueError, LookupError) as error:
        raise InputError(f"{source.name}: its encoding cannot be read: {error}. Save the file as UTF-8.") from None
    return top.children[0]
