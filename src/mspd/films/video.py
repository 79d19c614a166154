"""Encode frames as MP4 or GIF. Every film of mspd is written here."""

import io
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorPrimaries, Colorspace, ColorTrc, VideoReformatter
from PIL import Image, ImageChops, ImageStat

from mspd.errors import MspdError
from mspd.parallel import thread_count
from mspd.whole_files import replacing

_CODECS = {".mp4": "libx264", ".gif": "gif"}
_EXACT_COLOURS = 24


def check_path(path: Path) -> None:
    """Refuse a path that no film can be written to."""
    if path.suffix.lower() not in _CODECS or not path.parent.is_dir() or path.is_dir():
        raise MspdError(f"a film must be a .gif or .mp4 file in a folder that exists, not {path}")
    if not os.access(path.parent, os.W_OK):
        raise MspdError(f"the folder of {path} cannot be written to")


def write(frames: Iterable[Image.Image], paths: Sequence[Path], fps: int) -> None:
    """Write RGB frames of one size to each path, in the format of its suffix.

    A film grows in a temporary folder, so a killed process leaves nothing beside the path. A file
    that exists is replaced only once its film is whole.
    """
    with TemporaryDirectory() as folder, ExitStack() as encoders:
        films = [Path(folder, f"{index}{path.suffix.lower()}") for index, path in enumerate(paths)]
        adders = [encoders.enter_context(_encoder(film, fps)) for film in films]
        for frame in frames:
            for add in adders:
                add(frame)
        encoders.close()
        for film, path in zip(films, paths, strict=True):
            with replacing(path) as draft:
                shutil.copyfile(film, draft)


def encoded(frames: Iterable[Image.Image], fps: int, bits_per_second: int = 0) -> bytes:
    """RGB frames as an MP4 in memory, by default of the quality that `write` gives."""
    with TemporaryDirectory() as folder:
        film = Path(folder, "film.mp4")
        with _encoder(film, fps, bits_per_second) as add:
            for frame in frames:
                add(frame)
        return film.read_bytes()


@contextmanager
def _encoder(
    path: Path, fps: int, bits_per_second: int = 0
) -> Iterator[Callable[[Image.Image], None]]:
    """Open a film, and give the function that adds a frame to it."""
    # With its index first, an MP4 plays in a browser while it loads.
    options = {"movflags": "faststart"} if path.suffix == ".mp4" else {}
    path.touch()  # A job does not see FFmpeg write, and would record the film as an input.
    with av.open(path, "w", container_options=options) as file:
        stream = file.add_stream(_CODECS[path.suffix], rate=fps)
        assert isinstance(stream, av.VideoStream)
        convert = _as_h264(stream, bits_per_second) if path.suffix == ".mp4" else _AsGif()

        def add(image: Image.Image) -> None:
            frame = convert(image)
            if not stream.codec_context.is_open:
                stream.width, stream.height = image.size
                stream.pix_fmt = frame.format.name
            file.mux(stream.encode(frame))

        yield add
        file.mux(stream.encode())


def _as_h264(stream: av.VideoStream, bits_per_second: int) -> Callable[[Image.Image], Any]:
    """Set up H.264, which all players read, and return what converts images of even sides to it."""
    codec = stream.codec_context
    codec.thread_count = thread_count()
    codec.options = {"preset": "veryfast"} | ({} if bits_per_second else {"crf": "19"})
    codec.bit_rate = bits_per_second
    # Players guess the colours of a film that does not state them, and guess differently.
    codec.colorspace = Colorspace.ITU709
    codec.color_primaries, codec.color_trc = ColorPrimaries.BT709, ColorTrc.IEC61966_2_1
    # A frame's own `reformat` would set up a converter, with its threads, for every frame.
    converter = VideoReformatter()
    wanted: dict[str, Any] = {"format": "yuv420p", "dst_colorspace": codec.colorspace, "threads": 1}
    return lambda image: converter.reformat(av.VideoFrame.from_ndarray(np.asarray(image)), **wanted)


class _AsGif:
    """Converts images for a GIF. It keeps a palette while that fits, so colours do not flicker."""

    _palette: Image.Image | None = None
    _allowed_error = 0.0
    _palettes_made = 0

    def __call__(self, image: Image.Image) -> av.VideoFrame:
        sample = image.resize((160, 160), Image.Resampling.NEAREST)
        if self._palette is None or self._error(sample) > self._allowed_error:
            self._palette = _palette_of(image)
            self._palettes_made += 1
            self._allowed_error = 1.25 * self._error(sample) + 0.5
        colours = np.array(self._palette.getpalette(), np.uint8).reshape(-1, 3)
        argb = np.full((256, 4), 255, np.uint8)
        argb[: len(colours), 1:] = colours
        # FFmpeg stores a frame with the first palette as its difference from the frame before,
        # which is wrong if that had another. A spare entry keeps later palettes different.
        argb[255, 1:] = min(self._palettes_made, 2)
        planes: Any = np.asarray(self._indexed(image)), argb
        return av.VideoFrame.from_ndarray(planes, "pal8")

    def _indexed(self, image: Image.Image) -> Image.Image:
        return image.quantize(palette=self._palette, dither=Image.Dither.NONE)

    def _error(self, image: Image.Image) -> float:
        """The root mean square of the error that the palette makes, in levels out of 255."""
        difference = ImageChops.difference(image, self._indexed(image).convert("RGB"))
        return max(ImageStat.Stat(difference).rms)


def _palette_of(image: Image.Image) -> Image.Image:
    """At most 255 colours for an image.

    The commonest are kept as they are, so that backgrounds keep theirs. The rest are fitted to the
    distinct colours, however rare, so that small details get some.
    """
    packed, counts = np.unique(np.asarray(image.convert("RGBA")).view("u4"), return_counts=True)
    colours = packed.view(np.uint8).reshape(-1, 4)[:, :3]
    commonest = colours[np.argsort(-counts)[:_EXACT_COLOURS]]
    distinct = np.unique(packed & np.uint32(0xFCFCFCFC)).view(np.uint8).reshape(1, -1, 4)[..., :3]
    palette = Image.fromarray(distinct).quantize(255 - _EXACT_COLOURS, Image.Quantize.MEDIANCUT)
    palette.putpalette([*commonest.ravel().tolist(), *(palette.getpalette() or [])])
    return palette


def read(mp4: bytes, size: tuple[int, int] | None = None) -> Iterator[Image.Image]:
    """The RGB frames of a film, scaled to (width, height) pixels if a size is given."""
    converter, (width, height) = VideoReformatter(), size or (None, None)
    with av.open(io.BytesIO(mp4), "r") as film:
        film.streams.video[0].codec_context.thread_count = 1
        for frame in film.decode(video=0):
            rgb = converter.reformat(frame, width, height, "rgb24", threads=1)
            yield Image.fromarray(rgb.to_ndarray())


def shrunk(mp4: bytes, most_bytes: int) -> bytes:
    """A film at a quality and a size at which it has at most `most_bytes`, for a web page."""
    if len(mp4) <= most_bytes:
        return mp4
    with av.open(io.BytesIO(mp4), "r") as film:
        stream = film.streams.video[0]
        fps, count = round(stream.guessed_rate or 1), stream.frames
        sides = np.array([stream.width, stream.height])
    # The file's index takes some of the room, and the encoder can overshoot the rate it is given.
    for share in (0.75, 0.55, 0.4, 0.2, 0.1):
        bits_per_frame = 8 * most_bytes * share / count
        # Below 0.03 bits a pixel, a smaller picture looks better.
        scale = min(1, np.sqrt(bits_per_frame / 0.03 / sides.prod()))
        width, height = (2 * max(8, round(side * scale / 2)) for side in sides)
        smaller = encoded(read(mp4, (width, height)), fps, max(1000, round(bits_per_frame * fps)))
        if len(smaller) <= most_bytes:
            return smaller
    raise MspdError(f"a film of {count} frames does not fit into {most_bytes} bytes")
