DAMAGE: dict[int, str]

def scan(
    data: bytes,
) -> tuple[tuple[bytearray, bytearray, bytearray, bytearray], bytes, bytes, float, int] | None: ...
