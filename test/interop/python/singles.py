"""The shortest decimals of IEEE 754 singles, found by search."""
import json
import random
import struct
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

INFINITY = 0x7F800000
SIGN = 0x80000000


def reads_back(decimal, packed):
    try:
        return struct.pack('>f', float(decimal)) == packed
    except OverflowError:
        return False


def shortest(packed):
    """Of the shortest decimals that read back, the nearest. There are two where the single lies halfway."""
    exact = Decimal(struct.unpack('>f', packed)[0])
    for digits in range(1, 10):
        around = {Context(digits, way).create_decimal(exact) for way in (ROUND_FLOOR, ROUND_CEILING)}
        errors = {near: abs(Fraction(near) - Fraction(exact)) for near in around if reads_back(near, packed)}
        if errors:
            return sorted(float(near) for near, error in errors.items() if error == min(errors.values()))


def bits_of(number):
    return int.from_bytes(struct.pack('>f', number), 'big')


def with_neighbours(numbers):
    return [bits_of(number) + step for number in numbers for step in (-1, 0, 1)]


def groups(rng):
    def between(low, high):
        return [rng.randrange(low, high) for _ in range(2000)]

    return {
        'powers of two': with_neighbours(2.0**power for power in range(-149, 128)),
        'powers of ten': with_neighbours(float(f'1e{power}') for power in range(-45, 39)),
        'subnormals': [*range(300), *between(0, bits_of(2.0**-126))],
        'large values': [*range(INFINITY - 300, INFINITY), *between(bits_of(2.0**24), INFINITY)],
        'values with few bits after the point': between(bits_of(2.0**17), bits_of(2.0**25)),
        'readings of a few digits': [bits_of(rng.randrange(10**6) / 10 ** rng.randrange(7)) for _ in range(2000)],
        # 7.038531e-26 is nearer to the first of these, but by way of a double it becomes the second.
        'values that are rounded twice': [0x15AE43FD, 0x15AE43FE],
        'any bits': between(0, INFINITY) + between(bits_of(1e-14), bits_of(1e8)),
    }


def case_of(bits):
    packed = bits.to_bytes(4, 'big')
    return {'bytes': packed.hex(), 'exact': struct.unpack('>f', packed)[0], 'shortest': shortest(packed)}


if __name__ == '__main__':
    rng = random.Random(32)
    cases = {name: [case_of(bits | rng.choice((0, SIGN))) for bits in group] for name, group in groups(rng).items()}
    print(json.dumps(cases))
