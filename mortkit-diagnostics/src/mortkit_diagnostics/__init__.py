import mortkit


@mortkit.hookimpl
def mortkit_diagnostics() -> list[object]:
    return []
