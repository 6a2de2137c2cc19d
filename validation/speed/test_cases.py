"""The benchmark's answers agree at a small size. Times are never asserted."""

import pytest

from validation.speed import cases
from validation.speed.__main__ import with_rows
from validation.tables import publish, published


@pytest.mark.parametrize("family", [cases.huber, cases.kendall, cases.projection])
def test_answers_agree(request, family):
    if family is cases.kendall:
        request.getfixturevalue("r")
    checked = [case for case in family(shrink=6) if case.check]
    assert checked
    for case in checked:
        case.check(case.ours(), case.peer())


def test_a_part_replaces_only_its_rows(tmp_path):
    def rows(*pairs):
        return [{"Work": work, "Ratio": ratio} for work, ratio in pairs]

    page = tmp_path / "page.md"
    publish(page, "speed", rows(("a|b", ""), ("c", "1"), ("c", "2"), ("d", "3")))
    merged = with_rows(published(page, "speed"), rows(("c", "4"), ("e", "5")))
    assert merged == rows(("a|b", ""), ("c", "4"), ("e", "5"), ("d", "3"))
