"""Regular expressions that are compiled when first used: a file needs few of the many there are,
and compiling them all takes longer than reading a life table."""

import re
from typing import Any, cast


class _Uncompiled:
    def __init__(self, source: str) -> None:
        self.pattern = source

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, method := getattr(re.compile(self.pattern), name))
        return method


def pattern(source: str) -> re.Pattern[str]:
    return cast(re.Pattern[str], _Uncompiled(source))
