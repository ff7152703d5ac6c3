CUT_SHORT: int
BAD_EVENTS: int
NO_END: int
STRAY_BYTES: int
NO_DIVISION: int
WRONG_LENGTH: int

def scan(
    data: bytes,
) -> tuple[tuple[bytearray, bytearray, bytearray, bytearray], bytes, bytes, float, int] | None: ...
