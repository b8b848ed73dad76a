import numpy as np
import pytest


def _edf_bytes(signals, n_records=2, tals=None, bdf=False, **fields):
    """An EDF laid out as the standard says, with any field bent on request.

    Each signal is a dict of header fields plus ``digital``. By default a step is 0.1 units.
    """
    width = 3 if bdf else 2
    defaults = {"label": "C3", "sensor": "", "unit": "uV", "pmin": -100, "pmax": 100}
    defaults |= {"dmin": -1000, "dmax": 1000, "filter": "", "count": 0, "spare": ""}
    headers, blocks = [], []
    for signal in signals:
        digital = np.asarray(signal["digital"], "<i4").reshape(n_records, -1)
        headers.append(defaults | {"count": digital.shape[1]} | signal)
        blocks.append([row.view("u1").reshape(-1, 4)[:, :width].tobytes() for row in digital])
    if tals:
        headers.append(defaults | {"label": "EDF Annotations", "unit": "", "count": 60})
        blocks.append([tal.ljust(60 * width, b"\0") for tal in tals])

    def field(value, size):
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(size)

    top = {"version": b"\xffBIOSEMI" if bdf else "0", "patient": "X", "recording": "X"}
    top |= {"date": "02.03.21", "time": "04.05.06", "size": 256 * (len(headers) + 1)}
    top |= {"kind": "EDF+C" if tals else "", "records": n_records, "seconds": 1, "n": len(headers)}
    content = b"".join(map(field, (top | fields).values(), (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for name, size in zip(defaults, (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        content += b"".join(field(header[name], size) for header in headers)
    return content + b"".join(b"".join(record) for record in zip(*blocks, strict=True))


@pytest.fixture(scope="session")
def edf_bytes():
    return _edf_bytes


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
