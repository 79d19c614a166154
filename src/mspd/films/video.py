"""Encode frames as MP4 or GIF. Every film of mspd is written here."""

import io
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import av
import numpy as np
from av.video.reformatter import ColorPrimaries, Colorspace, ColorTrc, VideoReformatter
from PIL import Image, ImageChops, ImageStat

from mspd.errors import MspdError
from mspd.parallel import thread_count
from mspd.whole_files import replacing

_EXACT_COLOURS = 24


class _Encoder:
    """An open film, to which frames of one size are added."""

    def __init__(self, file: IO[bytes], fps: int, *, container: str, codec: str) -> None:
        self._file = av.open(file, "w", format=container)
        stream = self._file.add_stream(codec, rate=fps)
        assert isinstance(stream, av.VideoStream)
        self._stream, self._fps, self._count = stream, fps, 0

    def _encode(self, frame: av.VideoFrame) -> None:
        if self._count == 0:
            self._stream.width, self._stream.height = frame.width, frame.height
            self._stream.pix_fmt = frame.format.name
        frame.pts, frame.time_base = self._count, Fraction(1, self._fps)
        self._file.mux(self._stream.encode(frame))
        self._count += 1

    def close(self) -> None:
        if self._count:
            self._file.mux(self._stream.encode())
        self._file.close()


class _Mp4(_Encoder):
    """H.264, which all browsers and players read. A frame's sides must be even."""

    def __init__(self, file: IO[bytes], fps: int, bits_per_second: int = 0) -> None:
        super().__init__(file, fps, container="mp4", codec="libx264")
        # A frame's own `reformat` would set up a converter, with its threads, for every frame.
        self._converter = VideoReformatter()
        codec = self._stream.codec_context
        codec.thread_count = thread_count()
        codec.options = {"preset": "veryfast"}
        if bits_per_second:
            codec.bit_rate = bits_per_second
        else:
            codec.options["crf"] = "19"
        # Players guess the colours of a film that does not state them, and guess differently.
        codec.colorspace = Colorspace.ITU709
        codec.color_primaries, codec.color_trc = ColorPrimaries.BT709, ColorTrc.IEC61966_2_1

    def add(self, image: Image.Image) -> None:
        frame = av.VideoFrame.from_ndarray(np.asarray(image), "rgb24")
        options: dict[str, Any] = {"dst_colorspace": Colorspace.ITU709, "threads": 1}
        self._encode(self._converter.reformat(frame, format="yuv420p", **options))


class _Gif(_Encoder):
    """A looping GIF. It keeps a palette while that fits, so that colours do not flicker."""

    def __init__(self, file: IO[bytes], fps: int) -> None:
        super().__init__(file, fps, container="gif", codec="gif")
        self._palette: Image.Image | None = None
        self._allowed_error, self._palettes_made = 0.0, 0

    def add(self, image: Image.Image) -> None:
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
        self._encode(av.VideoFrame.from_ndarray(planes, "pal8"))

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


_ENCODERS: dict[str, type[_Mp4] | type[_Gif]] = {".mp4": _Mp4, ".gif": _Gif}


def check_path(path: Path) -> None:
    """Refuse a path that no film can be written to."""
    if path.suffix.lower() not in _ENCODERS or not path.parent.is_dir() or path.is_dir():
        raise MspdError(f"a film must be a .gif or .mp4 file in a folder that exists, not {path}")


def write(frames: Iterable[Image.Image], paths: Sequence[Path], fps: int) -> None:
    """Write RGB frames to each path, in the format of its suffix.

    Films grow in files that have no name, so a killed process leaves nothing behind. A file that
    exists is replaced only once its film is whole.
    """
    with ExitStack() as files, ExitStack() as encoding:
        films = {
            path: files.enter_context(tempfile.TemporaryFile(dir=path.parent)) for path in paths
        }
        encoders = [
            encoding.enter_context(closing(_ENCODERS[path.suffix.lower()](film, fps)))
            for path, film in films.items()
        ]
        for frame in frames:
            for encoder in encoders:
                encoder.add(frame)
        encoding.close()
        for path, film in films.items():
            film.seek(0)
            with replacing(path) as draft:
                if path.suffix.lower() == ".mp4":
                    _copy_with_index_first(film, draft)
                else:
                    with draft.open("wb") as copy:
                        shutil.copyfileobj(film, copy)


def _copy_with_index_first(mp4: IO[bytes], path: Path) -> None:
    """Copy an MP4 so that a browser can play it while it loads. FFmpeg needs a path for that."""
    options = {"movflags": "faststart"}
    with (
        av.open(mp4, "r") as source,
        av.open(path, "w", format="mp4", container_options=options) as copy,
    ):
        stream = copy.add_stream_from_template(source.streams.video[0])
        for packet in source.demux():
            if packet.size:  # an empty packet marks the end
                packet.stream = stream
                copy.mux(packet)


def encoded(frames: Iterable[Image.Image], fps: int, bits_per_second: int = 0) -> bytes:
    """RGB frames as an MP4 in memory, by default of the quality that `write` gives."""
    file = io.BytesIO()
    with closing(_Mp4(file, fps, bits_per_second)) as encoder:
        for frame in frames:
            encoder.add(frame)
    return file.getvalue()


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
