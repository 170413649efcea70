"""What the two XML formats share."""

import re
from xml.etree import ElementTree

from common.errors import InputError
from common.inputs.text import Text


def xml_root(text: Text, tag: str) -> ElementTree.Element | None:
    """The document, if its root is `tag`."""
    content = text.content.lstrip()
    if not content.startswith("<") or not re.search(rf"<{tag}[\s>]", content[:5000]):
        return None
    if "<!ENTITY" in content:
        raise InputError(text.source, "declares XML entities, which are not read. Remove them.")
    try:
        return ElementTree.fromstring(content)
    except ElementTree.ParseError as error:
        problem = "is not well-formed XML, or is cut off. Correct it or download it again."
        raise InputError(text.source, problem, error.position[0]) from None
