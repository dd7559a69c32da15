"""Field tables for pyiso8583. The first two are its own, and the rest are made from those."""
from iso8583.specs import default, default_ascii

# The fields that the standard makes numeric, and that pyiso8583 has as text.
NUMERIC = {'t', *map(str, [*range(2, 28), 32, 33, 49, 50, 51, *range(66, 91), 99, 100])}


def in_ebcdic(field):
    return {key: 'cp500' if value == 'ascii' else value for key, value in field.items()}


def in_bcd(lengths, pad):
    def convert(key, field):
        packed = {'data_enc': 'b', 'len_count': 'nibbles', **pad} if key in NUMERIC else {}
        return {**field, 'len_enc': lengths, 'len_type': (field['len_type'] + 1) // 2, **packed}

    return {key: convert(key, field) for key, field in default.items()}


DIALECTS = {
    'ASCII with hex bitmaps': default_ascii,
    'ASCII with binary bitmaps': default,
    'EBCDIC with hex bitmaps': {key: in_ebcdic(field) for key, field in default_ascii.items()},
    'BCD with BCD lengths, padded on the left': in_bcd('bcd', {'left_pad': '0'}),
    'BCD with BCD lengths, padded on the right': in_bcd('bcd', {'right_pad': 'F'}),
    'BCD with binary lengths, padded on the left': in_bcd('b', {'left_pad': '0'}),
    'BCD with binary lengths, padded on the right': in_bcd('b', {'right_pad': 'F'}),
    'BCD with ASCII lengths': {
        key: {**field, 'len_type': default[key]['len_type']}
        for key, field in in_bcd('ascii', {'right_pad': 'F'}).items()
    },
}
