"""The charts' library comes in a little-known package, so its files are held to uPlot's own release."""

import hashlib
import re

import pytest

from monitor.changes.accounts import AccountRole
from tests.support.console import log_in

# Of dist/uPlot.iife.min.js and dist/uPlot.min.css, from `npm pack uplot@1.6.31`.
RELEASED = {
    "/uplot/uplot.iife.min.js": "2d27e8ad3d228164525ce213f9dc716f39b4e3aee0cc773fb3491c96cf4921a2",
    "/uplot/uplot.min.css": "df630c6a8d6f8eeaff264b50f73ce5b114f646ffd9a0bb74f049b0a00135fa04",
}


@pytest.mark.parametrize("path", RELEASED)
async def test_the_file_served_is_the_one_that_uplot_released(console, path):
    served = await (await console.get(path)).read()
    assert hashlib.sha256(served).hexdigest() == RELEASED[path]


async def test_a_page_asks_for_these_files_and_the_rest_of_the_package_is_not_served(console):
    await log_in(console, AccountRole.ENGINEER)
    page = await (await console.get("/trend?signal=L1.pull_rate")).text()
    assert set(re.findall(r'"(/uplot/[^"]*)"', page)) == set(RELEASED)
    assert (await console.get("/uplot/__init__.py")).status == 404
