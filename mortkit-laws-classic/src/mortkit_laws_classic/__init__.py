import mortkit


@mortkit.hookimpl
def mortkit_laws() -> list[object]:
    return []
