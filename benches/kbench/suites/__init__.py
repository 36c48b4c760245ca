"""The suites. Each module here is one, and its `run()` returns its report as Markdown."""

import importlib
import pkgutil


def names() -> list[str]:
    """Return the name of every suite."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def usual() -> list[str]:
    """Return what runs by default: not the long `scale`, and `plot` after what it draws."""
    return [*(name for name in names() if name not in ("plot", "scale")), "plot"]


def run(name: str) -> str:
    """Run one suite and return its report."""
    markdown: str = importlib.import_module(f"{__name__}.{name}").run()
    return markdown
