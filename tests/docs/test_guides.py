import pytest

from tests.docs.guides import GUIDES, follow, matches

pytestmark = pytest.mark.system


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_its_commands_print_what_it_shows(guide, tmp_path):
    steps = list(follow(guide, tmp_path))
    assert steps
    assert [
        f"$ {command}\n{printed}" for command, shown, printed in steps if not matches(shown, printed)
    ] == []
