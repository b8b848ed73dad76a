"""EDF, EDF+ and BDF, read piece by piece.

edfio loads a BDF whole, maps the file so that memory grows with what was read, and returns raw
integers where it cannot parse a calibration. Hence a reader of our own.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import IO

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import checked_rate, first_of_each, positional_names
from seizurenet.io.files import File
from seizurenet.io.formats.edf_header import Header, SignalHeader, read_header
from seizurenet.io.formats.timing import gap_note
from seizurenet.io.limits import MAX_DURATION_S, MAX_EVENTS
from seizurenet.io.messages import listed, option
from seizurenet.io.recording import Channel, Event, ReadOptions, Recording, Samples, Segment
from seizurenet.io.text.decoding import from_code_page
from seizurenet.io.units import scale_and_unit

_PIECE_BYTES = 4 * 2**20
_SECONDS = rb"(?:\d{1,12}(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d)?"
_TIMED = re.compile(
    rb" *([+-]?%b) *(?:\x15 *\+?(%b)? *)?\x14(.*)" % (_SECONDS, _SECONDS), re.DOTALL
)


class EdfRecording(Recording):
    def __init__(self, file: File, options: ReadOptions) -> None:
        self._file = file
        self.source = str(file)
        with file.open() as stream:
            self._header = header = read_header(stream, file.size, self.source)
            onsets, events = _read_annotations(stream, header, self.source)
        notes = list(header.notes)
        texts = _decoded({text for *_, text in events}, options.encoding, file, notes)
        self.notes = tuple(notes)
        self._signals, names = self._usable_signals()
        record_s = self._record_seconds(options)
        scaled = [scale_and_unit(signal.unit, options.unit) for signal in self._signals]
        self._scales = [scale for scale, _ in scaled]
        self.channels = tuple(
            Channel(
                name,
                checked_rate(
                    float(f"{signal.per_record / record_s:.12g}"),
                    signal.per_record * header.n_records,
                    self.source,
                ),
                signal.per_record * header.n_records,
                unit,
            )
            for signal, name, (_, unit) in zip(self._signals, names, scaled, strict=True)
        )
        self.segments = self._find_segments(onsets, record_s) if self.channels else ()
        if len(self.segments) > 1:
            self.notes += (gap_note(self.segments),)
        # EDF+ counts from the header's whole second, and we count from the first sample.
        first = float(np.nan_to_num(onsets[0])) if len(onsets) else 0.0
        if abs(first) > MAX_DURATION_S or self.duration_s > MAX_DURATION_S:
            raise SeizureNetError(
                f"{file}: its data records are timed over a year apart. Export it again."
            )
        self.events = tuple(
            Event(round(at - first, 7), span, texts[text]) for at, span, text in events
        )
        self.start = header.start and header.start + timedelta(seconds=first)

    def _usable_signals(self) -> tuple[list[SignalHeader], list[str]]:
        signals = [s for s in self._header.signals if not s.is_annotations]
        real = [s for s in signals if s.per_record and not re.fullmatch(r"[-.]+", s.label)]
        usable = [signal for signal in real if signal.gain is not None]
        if signals and not usable:
            raise SeizureNetError(
                f"{self.source}: no channel has samples and a readable physical and digital "
                "range, so its amplitudes are unknown. Export it again."
            )
        if broken := [signal.label for signal in real if signal.gain is None]:
            self.notes += (f"Channels with no usable calibration are left out: {listed(broken)}.",)
        labels = [signal.label for signal in usable]
        if set(labels) == {""} or (len(labels) > 1 and {n.upper() for n in labels} == {"EEG"}):
            self.named = False
            return usable, positional_names(len(usable))
        labels = [a or b for a, b in zip(labels, positional_names(len(labels)), strict=True)]
        kept, notes = first_of_each(labels)
        self.notes += tuple(notes)
        return [usable[index] for index in kept], [labels[index] for index in kept]

    def _record_seconds(self, options: ReadOptions) -> float:
        if self._header.record_s > 0 or not self._signals:
            return self._header.record_s
        fastest = max(signal.per_record for signal in self._signals)
        return fastest / checked_rate(options.sampling_rate, fastest, self.source)

    def _find_segments(self, onsets: NDArray[np.float64], record_s: float) -> tuple[Segment, ...]:
        header = self._header
        slack = max(0.5 / max(channel.sampling_rate for channel in self.channels), 0.002)
        gaps = np.diff(onsets) - record_s
        if not len(onsets) or not np.all(gaps >= -slack):
            if header.discontinuous:
                raise SeizureNetError(
                    f"{self.source}: is marked as having gaps, but the times of its data records "
                    "are missing or out of order. Export it again."
                )
            return (Segment(0.0, header.n_records * record_s),)
        if not header.discontinuous:
            # Writers that round these times to whole seconds mean no gap by it.
            slack = 1.0 if np.any(np.abs(gaps) > slack) and record_s % 1 else slack
        firsts = [0, *(np.flatnonzero(gaps > slack) + 1).tolist()]
        return tuple(
            Segment(round(float(onsets[first] - onsets[0]), 7) if first else 0.0, count * record_s)
            for first, count in zip(firsts, np.diff([*firsts, len(onsets)]).tolist(), strict=True)
        )

    def read(self, channels: Sequence[int], start: int = 0, stop: int | None = None) -> Samples:
        if not len(channels):
            return np.empty((0, 0), np.float32)
        signals = [self._signals[channel] for channel in channels]
        if len({signal.per_record for signal in signals}) > 1:
            raise SeizureNetError(f"{self.source}: channels of different rates were read at once.")
        start, stop, _ = slice(start, stop).indices(self.channels[channels[0]].n_samples)
        samples = np.empty((len(signals), max(stop - start, 0)), np.float32)
        with File(self._file.on_disk()).open() as stream, np.errstate(over="ignore"):
            for row, at, digital in self._pieces(stream, signals, start, stop):
                signal, scale = signals[row], self._scales[channels[row]]
                physical = digital * ((signal.gain or 0.0) * scale)
                physical += signal.zero * scale
                samples[row, at - start : at - start + len(digital)] = physical
        return samples

    def _pieces(
        self, stream: IO[bytes], signals: list[SignalHeader], start: int, stop: int
    ) -> Iterator[tuple[int, int, NDArray[np.integer]]]:
        """A row, a position and the digital samples there, a few megabytes at a time."""
        header, per_record = self._header, signals[0].per_record
        width = header.sample_bytes
        while start < stop:
            record, skip = divmod(start, per_record)
            position = header.header_bytes + record * header.record_bytes
            if n_records := _PIECE_BYTES // header.record_bytes:
                n_records = min(n_records, -(-stop // per_record) - record)
                count = min(n_records * per_record - skip, stop - start)
                block = self._bytes(stream, position, n_records * header.record_bytes)
                records = block.reshape(n_records, -1)
                for row, signal in enumerate(signals):
                    own = records[:, signal.offset : signal.offset + per_record * width]
                    yield row, start, _integers(own.ravel(), width)[skip : skip + count]
            else:  # Some writers put the whole recording into one record.
                count = min(per_record - skip, stop - start, _PIECE_BYTES // width)
                for row, signal in enumerate(signals):
                    at = position + signal.offset + skip * width
                    yield row, start, _integers(self._bytes(stream, at, count * width), width)
            start += count

    def _bytes(self, stream: IO[bytes], position: int, count: int) -> NDArray[np.uint8]:
        stream.seek(position)
        content = stream.read(count)
        if len(content) < count:
            raise SeizureNetError(f"{self.source}: shrank while it was being read. Try again.")
        return np.frombuffer(content, np.uint8)


def _integers(content: NDArray[np.uint8], width: int) -> NDArray[np.integer]:
    if width == 2:
        return content.view("<i2")
    # Four bytes that end in the sample's three, shifted down so that the sign is kept.
    padded = np.concatenate([np.zeros(1, np.uint8), content])
    return np.ndarray((len(content) // 3,), "<i4", padded, strides=(3,)) >> 8


def _read_annotations(
    stream: IO[bytes], header: Header, source: str
) -> tuple[NDArray[np.float64], list[tuple[float, float, bytes]]]:
    """Each record's start (NaN where it has none), and the events."""
    signals = [signal for signal in header.signals if signal.is_annotations]
    onsets = np.full(header.n_records if signals else 0, np.nan)
    events: list[tuple[float, float, bytes]] = []
    for record in range(len(onsets)):
        for signal in signals:
            stream.seek(header.header_bytes + record * header.record_bytes + signal.offset)
            content = stream.read(signal.per_record * header.sample_bytes).strip(b"\0 ")
            for index, entry in enumerate(filter(None, content.split(b"\0"))):
                timed = _TIMED.fullmatch(entry)
                if not timed or len(events) > MAX_EVENTS:
                    raise SeizureNetError(
                        f"{source}: the annotations of data record {record + 1} cannot be parsed "
                        "or are too many, so its events are unknown. Export it again."
                    )
                onset = float(timed[1].replace(b",", b"."))
                texts = timed[3].split(b"\x14")
                if index == 0 and signal is signals[0] and not texts[0]:
                    onsets[record] = onset
                if any(texts):
                    duration = float((timed[2] or b"0").replace(b",", b"."))
                    events.extend(_events(onset, duration, texts))
    return onsets, sorted(events)


def _decoded(
    texts: set[bytes], encoding: str | None, file: File, notes: list[str]
) -> dict[bytes, str]:
    """EDF+ prescribes UTF-8, but clinical systems write in the code page of their computer."""
    found = {text: text.decode("utf-8", "replace").strip() for text in texts}
    old = [text for text in texts if "\ufffd" in found[text]]
    if encoding and old:
        return {text: from_code_page(text, encoding, file, notes).strip() for text in texts}
    if not old:
        return found
    notes.append(
        "The annotations are not UTF-8 and were read as Windows-1252. If they look wrong, give "
        f"their code page with {option('encoding')}."
    )
    return found | {text: text.decode("cp1252", "replace").strip() for text in old}


def _events(
    onset: float, duration: float, texts: list[bytes]
) -> Iterator[tuple[float, float, bytes]]:
    previous = None
    for text in texts:
        # Some writers leave out the zero byte between one timed entry and the next.
        follows = (not previous or b"\x15" in text) and text[:1] in (b"+", b"-")
        if follows and (timed := _TIMED.fullmatch(text + b"\x14")):
            onset, duration = (float((t or b"0").replace(b",", b".")) for t in timed.groups()[:2])
        elif text:
            yield onset, duration, text
        previous = text
