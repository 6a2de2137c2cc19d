"""Measured tables in the docs, each between a pair of marker comments."""

import re
from pathlib import Path


def markdown(rows: list[dict[str, object]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    cells = ([str(cell).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def publish(page: Path, name: str, rows: list[dict[str, object]]) -> None:
    """Rewrite the table called `name`, or add it at the end."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    text = page.read_text(encoding="utf-8") if page.exists() else ""
    block = f"{start}\n{markdown(rows)}\n{end}"
    text, found = re.subn(f"{start}.*?{end}", lambda _: block, text, flags=re.DOTALL)
    page.write_text(text if found else f"{text}\n{block}\n", encoding="utf-8")


def published(page: Path, name: str) -> list[dict[str, object]]:
    """The rows that `publish` wrote, as text."""
    text = page.read_text(encoding="utf-8")
    lines = text.partition(f"<!-- {name} -->")[2].partition(f"<!-- /{name} -->")[0].strip()
    table = [
        [cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
        for line in lines.splitlines()
    ]
    return [dict(zip(table[0], row, strict=True)) for row in table[2:]]
