"""The config's setting ``plain_figures``, which draws figures for a user's own paper.

The Snakefile reads this module, so it imports Matplotlib only to check a style.
"""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CAPTION = "caption.txt"
"""The suffix of the file that holds what a plain figure leaves out."""


class _Refusal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        raise ValueError(record.getMessage().strip().partition("\n")[0])


def _read_style(path: Path) -> Any:
    """Read a style file. Matplotlib only warns of a line that it cannot use, which is turned into an error here."""
    import matplotlib

    logger, refusal = logging.getLogger("matplotlib"), _Refusal(logging.WARNING)
    logger.addHandler(refusal)
    try:
        return matplotlib.rc_params_from_file(path, use_default_template=False)
    finally:
        logger.removeHandler(refusal)


@dataclass(frozen=True)
class Plain:
    width: float
    """In inches."""
    style: str | None = None
    """The path of a style file, or the name of a style that Matplotlib knows."""

    @property
    def files(self) -> list[str]:
        return [self.style] if self.style and Path(self.style).is_file() else []

    def parameters(self) -> dict[str, Any]:
        """Return the style's settings for Matplotlib. Refuse a style that would not be drawn as it asks."""
        if self.style is None:
            return {}
        import matplotlib.style
        from matplotlib import font_manager

        known: dict[str, Any] = {"default": {}, **matplotlib.style.library}
        if not self.files and self.style not in known:
            raise ValueError(f"{self.style} is neither a file nor the name of a Matplotlib style")
        found = dict(_read_style(Path(self.style)) if self.files else known[self.style])
        if found.get("text.usetex"):
            raise ValueError(
                "text.usetex cannot be used, because the labels are not LaTeX; set font.family instead"
            )
        with matplotlib.style.context(found, after_reset=True):
            try:
                font_manager.findfont(font_manager.FontProperties(), fallback_to_default=False)
            except ValueError:
                families = matplotlib.rcParams["font.family"]
                fonts = [font for family in families for font in found.get(f"font.{family}", [family])]
                raise ValueError(f"Matplotlib finds no font named {' or '.join(fonts)}") from None
        return found
