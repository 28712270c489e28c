"""A DXF file's header values, layers, blocks and entities, from ezdxf's stream of tags.

Loading the whole document would take many times the time and memory, and would lose the line numbers.
"""

import io
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.lldxf.tagger import ascii_tags_loader, binary_tags_loader

from ...base.errors import FileError
from ...base.files.textfiles import encoding_of
from .imported import one_line, refuse_too_many

ROUND_KINDS = ("CIRCLE", "POINT", "ARC", "ELLIPSE", "LWPOLYLINE", "POLYLINE")
_KEPT_KINDS = {*ROUND_KINDS, "INSERT", "VERTEX", "BLOCK", "LAYER", "SECTION"}
_NOT_DRAWN = {"ENDBLK", "SEQEND", "ENDSEC", "EOF", "VIEWPORT", "ATTRIB", "ATTDEF"}
_MOST_VERTICES = 9
"""Of a polyline that may be a circle."""
_MOST_TAGS = 2_500_000


class Entity(NamedTuple):
    kind: str
    line: int
    values: dict[int, Any]
    """By group code."""
    vertices: list[dict[int, Any]]

    def number(self, code: int, default: float = 0.0) -> float:
        return float(self.values.get(code, default))

    def name(self, code: int) -> str:
        return one_line(decode_dxf_unicode(str(self.values.get(code, ""))))


@dataclass
class DxfBlock:
    base: tuple[float, float, float] = (0, 0, 0)
    is_external: bool = False
    entities: list[Entity] = field(default_factory=list)


@dataclass
class Drawing:
    model: DxfBlock = field(default_factory=DxfBlock)
    blocks: dict[str, DxfBlock] = field(default_factory=dict)
    """By name, in lower case like the layers."""
    hidden_layers: set[str] = field(default_factory=set)
    frozen_layers: set[str] = field(default_factory=set)
    unit_code: int = 0
    other_kinds: Counter[str] = field(default_factory=Counter)


def load_drawing(data: bytes) -> Drawing:
    drawing, section, block, is_whole = Drawing(), "", DxfBlock(), False
    for entity in _entities(data):
        kind = entity.kind
        if kind == "SECTION":
            section = entity.name(2)
            block = drawing.model if section == "ENTITIES" else DxfBlock()
            if section == "HEADER":
                drawing.unit_code = int(entity.number(70))
        elif kind == "ENDSEC":
            is_whole |= section == "ENTITIES"
        elif kind == "LAYER":
            is_frozen = int(entity.number(70)) & 1
            if is_frozen:
                drawing.frozen_layers.add(entity.name(2).lower())
            if is_frozen or entity.number(62) < 0:
                drawing.hidden_layers.add(entity.name(2).lower())
        elif kind == "BLOCK":
            base = (entity.number(10), entity.number(20), entity.number(30))
            block = drawing.blocks[entity.name(2).lower()] = DxfBlock(base, bool(int(entity.number(70)) & 4))
        elif kind == "VERTEX":
            if block.entities and len(block.entities[-1].vertices) <= _MOST_VERTICES:
                block.entities[-1].vertices.append(entity.values)
        elif kind in _KEPT_KINDS:
            block.entities.append(entity)
        elif section == "ENTITIES" and kind not in _NOT_DRAWN:
            drawing.other_kinds[one_line(kind)] += 1
    if not is_whole:
        raise FileError("The drawing is cut short.", "Export it again.")
    return drawing


def _entities(data: bytes) -> Iterator[Entity]:
    entity, is_kept, variable, kept = Entity("", 0, {}, []), False, "", 0
    for index, (code, value) in enumerate(_tags(data)):
        if index > _MOST_TAGS:
            raise FileError("The drawing is too large.", "Export the holes alone.")
        if code == 0:
            yield entity
            entity = Entity(value.strip(), 2 * index + 1, {}, [])
            is_kept = entity.kind in _KEPT_KINDS
            kept += is_kept and entity.kind != "VERTEX"
            refuse_too_many(kept // 2, "curves and blocks")
        elif not is_kept:
            continue
        elif entity.kind == "SECTION" and 2 in entity.values:
            if variable == "$INSUNITS" and code == 70:
                entity.values[code] = value
            variable = value.strip() if code == 9 else ""
        elif entity.kind == "LWPOLYLINE" and code in (10, 20, 42):
            if code == 10 and len(entity.vertices) <= _MOST_VERTICES:
                entity.vertices.append({})
            if entity.vertices:
                entity.vertices[-1][code] = value
        elif code < 100 or 210 <= code <= 230:
            entity.values[code] = value
    yield entity


def _tags(data: bytes) -> Iterator[Any]:
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            yield from binary_tags_loader(data)
        else:
            text = io.TextIOWrapper(io.BytesIO(data.rstrip(b"\x1a\r\n \0")), encoding_of(data), "replace")
            yield from ascii_tags_loader(text, skip_comments=False)
    except (DXFError, IndexError, ValueError, struct.error) as error:
        raise FileError(f"The drawing is damaged: {one_line(str(error))}", "Export it again.") from error
