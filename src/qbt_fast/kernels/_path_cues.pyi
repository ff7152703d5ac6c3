from qbt_fast.arrays import Float32s, Int64s

def measure(
    gains: Float32s, density: Float32s, frames: Int64s, bins: Int64s, columns: Int64s
) -> tuple[float, float, float, float, float, float]: ...
