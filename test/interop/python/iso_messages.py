"""Prints each dialect's table, and messages that pyiso8583 has written by it and read back."""
import json
import random
import string

import iso8583
from iso_dialects import DIALECTS, NUMERIC

rng = random.Random(8583)
BITS = [str(bit) for bit in range(2, 129)]


def any_value(key, field):
    most = field['max_len']
    length = rng.choice((0, 1, most, *rng.choices(range(min(most, 120)), k=5))) if field['len_type'] else most
    if key in NUMERIC:
        return ''.join(rng.choices(string.digits, k=length))
    if field['data_enc'] == 'b':
        return rng.randbytes(length).hex().upper()
    return ''.join(rng.choices(string.ascii_letters + string.digits + string.punctuation + '    ', k=length))


def case_of(spec, keys):
    packed, _ = iso8583.encode({'t': '0200', **{key: any_value(key, spec[key]) for key in keys}}, spec)
    return {'fields': iso8583.decode(packed, spec)[0], 'bytes': packed.hex()}


def subsets():
    drawn = [rng.sample(pool, rng.randint(2, 20)) for pool in (BITS[:63], BITS) for _ in range(100)]
    return [[], BITS, *([bit] for bit in BITS), *drawn]


suites = {name: {'spec': spec, 'cases': [case_of(spec, keys) for keys in subsets()]} for name, spec in DIALECTS.items()}
print(json.dumps(suites))
