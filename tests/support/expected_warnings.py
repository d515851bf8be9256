"""The warnings that a made-up scenario may rightly give."""

import pytest

EXPECTED_OF_ANY = pytest.mark.filterwarnings(
    "ignore:.*To name the animals exactly",
    "ignore:The start is so crowded",
    "ignore:From year .* replaces the value",
    "ignore:.* rises with density",
)
