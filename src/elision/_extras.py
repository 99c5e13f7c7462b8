"""Optional dependencies."""

from importlib.util import find_spec


def require_extra(module: str, extra: str, purpose: str) -> None:
    if find_spec(module) is None:
        raise ModuleNotFoundError(
            f'{purpose} needs the "{extra}" extra. In a clone of Elision, run: '
            f'pip install ".[{extra}]"',
            name=module,
        )
