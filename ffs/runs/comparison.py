"""This module says where two SBML files differ."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from ffs.sbml.markup import parse_xml


def changed_parts(old: str, new: str) -> list[str]:
    """Return the names of the parts that differ, such as `parameter k1`.

    Comments, notes and spacing do not count. Order does, since it decides the digits of a seeded run.
    """
    before = _parts(old)
    after = _parts(new)
    changed = [name for name in before | after if before.get(name) != after.get(name)]
    return changed or ([] if list(before) == list(after) else ["the order of its parts"])


def _parts(sbml: str) -> dict[str, object]:
    root = parse_xml(sbml)
    parts: dict[str, object] = {"the SBML header": root.attrib}
    for model in root.findall("{*}model"):
        parts["the model's name or units"] = model.attrib
        for group in model:
            if not _tag(group).startswith("listOf"):
                if _tag(group) != "notes":
                    parts[f"the {_tag(group)}"] = _content(group)
                continue
            for i, item in enumerate(group, 1):
                name = item.get("id") or item.get("variable") or item.get("symbol") or i
                parts[f"{_tag(item)} {name}"] = _content(item)
    return parts


def _content(element: Element) -> object:
    kept = [element, *(e for child in element if _tag(child) != "notes" for e in child.iter())]
    return [(e.tag, e.attrib, len(e) * (e is not element), *_words(e)) for e in kept]


def _words(element: Element) -> tuple[str, str]:
    return (element.text or "").strip(), (element.tail or "").strip()


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]
