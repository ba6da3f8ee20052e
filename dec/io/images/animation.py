"""Writing an animated GIF one picture at a time."""

from collections.abc import Iterable
from io import BytesIO
from pathlib import Path
from typing import Any

from dec.io.atomic import atomic_path


def write_gif(path: Path, pictures: Iterable[bytes], fps: float) -> None:
    """Join PNG files of one size into a loop. Pillow's own writer would hold them all at once."""
    from PIL import GifImagePlugin

    with atomic_path(path) as scratch, scratch.open("wb") as file:
        for number, png in enumerate(pictures):
            picture = _in_256_colours(png)
            if number == 0:
                file.writelines(GifImagePlugin.getheader(picture, info={"loop": 0})[0])
            parts = GifImagePlugin.getdata(picture, duration=1000 / fps, include_color_table=True)
            file.writelines(parts)
            parts.clear()  # older versions of Pillow keep this list in a class, which lingers
        file.write(b";")


def _in_256_colours(png: bytes) -> Any:
    """The usual method serves the commonest colours, and would turn a colour bar into bands."""
    from PIL import Image

    picture = Image.open(BytesIO(png)).convert("RGB")
    return picture.quantize(method=Image.Quantize.MAXCOVERAGE)
