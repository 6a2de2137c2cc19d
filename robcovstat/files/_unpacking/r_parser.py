"""R's serialised objects, parsed by rdata within the limits. Nothing in them is run."""

import io
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, parse_data
from rdata.parser._xdr import ParserXDR

from .limits import Allowance

_STRING_TYPE = b"\x09"
# An item of a list may be stored in 4 bytes, but is as slow to parse as this many of text.
_ITEM_BYTES = 100
_RDA_MARK = b"RDX3\n"


class _Parser(ParserXDR):
    """Parses each distinct string once: a long table repeats its tickers millions of times."""

    allowance: Allowance
    list_items = 0

    def _parse_vector_value(self, *context: Any) -> list[RObject]:
        items, read = [], self.file.read
        strings: dict[bytes, RObject] = {}
        for _ in range(self.parse_int()):
            stored = read(8)  # flags that end in the type, then a length
            is_string = stored[3:4] == _STRING_TYPE
            if is_string:
                stored += read(max(0, int.from_bytes(stored[4:], signed=True)))
            item = strings.get(stored)
            if item is None:
                self.file.seek(-len(stored), io.SEEK_CUR)
                item = self.parse_R_object(*context)
                if is_string:
                    strings[stored] = item
                else:
                    self.list_items += 1
                    self.allowance.check(_ITEM_BYTES * self.list_items)
            items.append(item)
        return items


def parse(data: bytes, allowance: Allowance) -> RData:
    cells = 0

    def sequence(name: bytes) -> Any:
        def expand(state: RObject) -> Any:
            nonlocal cells
            cells += int(state.value[0])  # R stores 1:2e9 as three numbers
            allowance.check_cells(cells)
            return DEFAULT_ALTREP_MAP[name](state)

        return expand

    compact = {name: sequence(name) for name in (b"compact_intseq", b"compact_realseq")}
    constructors = {**DEFAULT_ALTREP_MAP, **compact}
    is_rda = data.startswith(b"RD")
    body = memoryview(data)[len(_RDA_MARK) * is_rda :]
    if bytes(body[:2]) != b"X\n":  # saved with ascii = TRUE
        extension = ".rda" if is_rda else ".rds"
        return parse_data(data, altrep_constructor_dict=constructors, extension=extension)
    parser = _Parser(body[2:], expand_altrep=True, altrep_constructor_dict=constructors)
    parser.allowance = allowance
    return parser.parse_all()
