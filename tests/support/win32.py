"""A plain WIN32 writer, from the format's description."""

import struct
from datetime import UTC, datetime

import numpy as np


def smallest_code(samples):
    differences = np.diff(samples.astype(np.int64))
    low, high = differences.min(initial=0), differences.max(initial=0)
    return next(
        code for code, bits in enumerate((4, 8, 16, 24, 64)) if -(2 ** (bits - 1)) <= low and high < 2 ** (bits - 1)
    )


def channel_block(number, samples, code=None, network=1):
    code = smallest_code(samples) if code is None else code
    differences = np.diff(samples.astype(np.int64))
    if code == 0:
        nibbles = np.append(differences & 15, [0] * (len(differences) % 2)).astype(np.uint8)
        body = (nibbles[::2] << 4 | nibbles[1::2]).tobytes()
    else:
        body = differences.astype(">i8").view(np.uint8).reshape(-1, 8)[:, 8 - code :].tobytes()
    return struct.pack(">BBHHi", 1, network, number, code << 12 | len(samples), samples[0]) + body


def second_block(utc_s, channels):
    stamp = datetime.fromtimestamp(utc_s + 9 * 3600, UTC).strftime("%Y%m%d%H%M%S00")
    body = b"".join(channels)
    return bytes.fromhex(stamp) + struct.pack(">II", 10, len(body)) + body


def win32(utc_s, rate_hz, channels):
    """`channels` maps ids to whole seconds of samples."""
    rate = int(rate_hz)
    seconds = len(next(iter(channels.values()))) // rate
    blocks = (
        second_block(utc_s + i, [channel_block(n, x[i * rate : (i + 1) * rate]) for n, x in channels.items()])
        for i in range(seconds)
    )
    return bytes(4) + b"".join(blocks)


def table_row(number, station, latitude, longitude, component="U", damping_and_gain="0.70 0"):
    sensor = f"6 27 175.60 m/s 1.00 {damping_and_gain} 1.023e-07"
    return f"{number:04x} 1 0 {station} {component} {sensor} {latitude} {longitude} 35 0 0 阿蘇\n"
