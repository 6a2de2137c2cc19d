"""The benchmark's answers agree at a small size. Times are never asserted."""

import pytest

from validation.speed import cases


@pytest.mark.parametrize("family", [cases.huber, cases.kendall, cases.projection])
def test_answers_agree(request, family):
    if family is cases.kendall:
        request.getfixturevalue("r")
    checked = [case for case in family(shrink=6) if case.check]
    assert checked
    for case in checked:
        case.check(case.ours(), case.peer())
