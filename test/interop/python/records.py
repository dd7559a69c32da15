"""Fields and records, each with values and the bytes that struct, int.to_bytes and codecs make of them."""
import json
import math
import random
import struct
import sys
from decimal import Decimal

from singles import shortest

rng = random.Random(754)

CODES = dict(u8='B', u16='H', u32='I', u64='Q', i8='b', i16='h', i32='i', i64='q', f32='f', f64='d')
TYPES = [*CODES, 'u24', 'u48', 'i24', 'i48']
MARKS = {'big': '>', 'little': '<'}
CHARSETS = ['latin1', 'utf-8', 'cp037', 'cp273', 'cp500', 'cp1140']
LETTERS = 'ABCXYZabcxyz0189 .,-/[]{}|!^@#$äÖßéñ£€Ж𝄞'


def size_of(kind):
    return int(kind[1:]) // 8


def range_of(kind):
    bits = 8 * size_of(kind)
    return (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if kind[0] == 'i' else (0, 2**bits - 1)


def pack(field, number):
    kind, endian = field['type'], field['endian']
    if kind in CODES:
        packed = struct.pack(MARKS[endian] + CODES[kind], number)
    else:
        packed = number.to_bytes(size_of(kind), endian, signed=kind[0] == 'i')
    if 'words' not in field:
        return packed
    words = f'{len(packed) // 2}H'
    return struct.pack(words, *reversed(struct.unpack(words, packed)))


def to_json(field, number):
    kind = field['type']
    if kind[0] == 'f':
        return shortest(struct.pack('>f', number))[0] if kind == 'f32' else number
    decimal = Decimal(number).scaleb(-field.get('decimals', 0))
    return f'{decimal:f}' if size_of(kind) == 8 else float(decimal)


def any_number(kind):
    if kind[0] != 'f':
        return rng.randint(*range_of(kind)) >> rng.choice((0, rng.randrange(8 * size_of(kind))))
    while True:
        packed = rng.randbytes(size_of(kind))
        [number] = struct.unpack('>' + CODES[kind], packed)
        if math.isfinite(number) and (kind == 'f64' or len(shortest(packed)) == 1):
            return number


def limits_of(kind):
    if kind[0] == 'f':
        extremes = [2.0**-149, 2.0**-126, (2 - 2.0**-23) * 2.0**127]
        if kind == 'f64':
            extremes = [math.ulp(0), sys.float_info.min, sys.float_info.max]
        return [sign * number for number in (0.0, 1.0, 0.1, *extremes) for sign in (1, -1)]
    low, high = range_of(kind)
    powers = [sign * 2**power + step for power in range(65) for sign in (1, -1) for step in (-1, 0, 1)]
    return sorted({number for number in powers if low <= number <= high})


def overflows(field, number):
    try:
        pack(field, number)
    except (struct.error, OverflowError):
        return True
    return False


def number_fields(kind):
    orders = [{'type': kind, 'endian': endian} for endian in MARKS]
    return orders + [{**order, 'words': 'swapped'} for order in orders if size_of(kind) % 2 == 0]


def number_suite(field):
    kind = field['type']
    numbers = limits_of(kind) + [any_number(kind) for _ in range(200)]
    if kind[0] == 'f':
        beyond = [number for number in (3.4028236e38, -1e39) if overflows(field, number)]
    else:
        low, high = range_of(kind)
        beyond = [to_json(field, number) for number in (low - 1, high + 1) if overflows(field, number)]
    cases = [{'value': {'n': to_json(field, number)}, 'bytes': pack(field, number).hex()} for number in numbers]
    return {'field': field, 'cases': cases, 'beyond': beyond}


def any_text(size, charset):
    text = ''.join(rng.choices(LETTERS, k=rng.randint(0, size)))
    return text.encode(charset, 'ignore')[:size].decode(charset, 'ignore')


# Each of these returns a field, and a function that draws a value for it along with its bytes.
def number_member(_charset):
    field = rng.choice(number_fields(rng.choice(TYPES)))
    if field['type'][0] != 'f' and rng.random() < 0.3:
        field['decimals'] = rng.randint(1, 6)

    def draw():
        number = any_number(field['type'])
        return to_json(field, number), pack(field, number)

    return field, draw


def array_member(charset):
    field, draw_item = number_member(charset)
    count = rng.randint(1, 5)

    def draw():
        values, parts = zip(*(draw_item() for _ in range(count)))
        return values, b''.join(parts)

    return {**field, 'count': count}, draw


def text_member(charset):
    size = rng.randint(1, 30)
    field = rng.choice([{'size': size}, {'size': size, 'pad': 'nul'}, {'prefix': {'type': 'u8'}}])

    def draw():
        text = any_text(size, charset)
        encoded = text.encode(charset)
        if 'prefix' in field:
            return text, struct.pack(f'{len(encoded) + 1}p', encoded)
        if 'pad' in field:
            return text, struct.pack(f'{size}s', encoded)
        return text.rstrip(' '), encoded.ljust(size, ' '.encode(charset))

    return {'type': 'text', **field}, draw


def bytes_member(_charset):
    size = rng.randint(1, 8)

    def draw():
        data = rng.randbytes(size)
        return data.hex(), struct.pack(f'{size}s', data)

    return {'type': 'bytes', 'size': size}, draw


def bool_member(_charset):
    return {'type': 'bool'}, lambda: rng.choice([(flag, struct.pack('?', flag)) for flag in (False, True)])


def group_member(charset):
    layout, draw = any_record(charset, 3)
    return {'type': 'group', 'fields': layout}, draw


MEMBERS = [*[number_member] * 4, *[text_member] * 3, array_member, bytes_member, bool_member, group_member]


def any_record(charset, most):
    members = {f'f{index}': rng.choice(MEMBERS)(charset) for index in range(rng.randint(1, most))}
    gap = rng.randint(1, 3)
    fields = [{'name': name, **field} for name, (field, _) in members.items()]

    def draw():
        values, parts = zip(*(draw_member() for _, draw_member in members.values()))
        return dict(zip(members, values)), 'Rec['.encode(charset) + b''.join(parts) + struct.pack(f'{gap}x')

    return [{'const': 'Rec['}, *fields, {'skip': gap}], draw


def record_suite(charset):
    layout, draw = any_record(charset, 12)
    drawn = [draw() for _ in range(10)]
    return {'layout': layout, 'cases': [{'value': value, 'bytes': data.hex()} for value, data in drawn]}


numbers = [number_suite(field) for kind in TYPES for field in number_fields(kind)]
records = {charset: [record_suite(charset) for _ in range(50)] for charset in CHARSETS}
print(json.dumps({'numbers': numbers, 'records': records}))
