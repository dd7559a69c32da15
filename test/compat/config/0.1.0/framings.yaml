# Each framing, with each of its options and their choices.
log: error
routes:
  length: { upstream: 127.0.0.1:4001, framing: length }
  length-1: { upstream: 127.0.0.1:4001, framing: { type: length, size: 1, inclusive: true } }
  length-2: { upstream: 127.0.0.1:4001, framing: { type: length, size: 2, endian: big, encoding: bcd } }
  length-3: { upstream: 127.0.0.1:4001, framing: { type: length, size: 3, endian: little, encoding: binary } }
  length-4: { upstream: 127.0.0.1:4001, framing: { type: length, size: 4, offset: 2, adjust: -2, verbatim: true } }
  length-8: { upstream: 127.0.0.1:4001, framing: { type: length, size: 8 } }
  text-nul: { upstream: 127.0.0.1:4001, framing: { type: text-length, size: 4, pad: nul, radix: 10 } }
  text-zero:
    { upstream: 127.0.0.1:4001, framing: { type: text-length, size: 6, pad: zero, radix: 16, inclusive: true } }
  text-space: { upstream: 127.0.0.1:4001, framing: { type: text-length, size: 8, pad: space, verbatim: true } }
  fixed: { upstream: 127.0.0.1:4001, framing: { type: fixed, size: 16, verbatim: true } }
  gap: { upstream: 127.0.0.1:4001, framing: { type: gap, ms: 20, verbatim: true } }

  delimiter-checked:
    upstream: 127.0.0.1:4001
    framing:
      &checked {
        type: delimiter,
        start: "hex:02",
        end: '\x03',
        escape: "hex:10",
        checksum: xor,
        control: "hex:06",
        junk: skip,
      }
  delimiter-trailed:
    upstream: 127.0.0.1:4001
    framing:
      &trailed {
        type: delimiter,
        end: ["hex:03", "hex:17"],
        trailer: 2,
        control: ['\x06', '\x15'],
        junk: error,
        verbatim: true,
      }
  crlf: { upstream: 127.0.0.1:4001, framing: crlf }
  crlf-checked: { upstream: 127.0.0.1:4001, framing: { <<: *checked, type: crlf } }
  crlf-trailed: { upstream: 127.0.0.1:4001, framing: { <<: *trailed, type: crlf } }
  lf: { upstream: 127.0.0.1:4001, framing: lf }
  lf-checked: { upstream: 127.0.0.1:4001, framing: { <<: *checked, type: lf } }
  lf-trailed: { upstream: 127.0.0.1:4001, framing: { <<: *trailed, type: lf } }
  nul: { upstream: 127.0.0.1:4001, framing: nul }
  nul-checked: { upstream: 127.0.0.1:4001, framing: { <<: *checked, type: nul } }
  nul-trailed: { upstream: 127.0.0.1:4001, framing: { <<: *trailed, type: nul } }
  stx-etx: { upstream: 127.0.0.1:4001, framing: stx-etx }
  stx-etx-checked: { upstream: 127.0.0.1:4001, framing: { <<: *checked, type: stx-etx } }
  stx-etx-trailed: { upstream: 127.0.0.1:4001, framing: { <<: *trailed, type: stx-etx } }
  blank-line: { upstream: 127.0.0.1:4001, framing: blank-line }
  blank-line-checked: { upstream: 127.0.0.1:4001, framing: { <<: *checked, type: blank-line } }
  blank-line-trailed: { upstream: 127.0.0.1:4001, framing: { <<: *trailed, type: blank-line } }
  mllp: { upstream: 127.0.0.1:4001, framing: mllp }
  mllp-checked: { upstream: 127.0.0.1:4001, framing: { <<: *checked, type: mllp } }
  mllp-trailed: { upstream: 127.0.0.1:4001, framing: { <<: *trailed, type: mllp } }

  close: { upstream: 127.0.0.1:4001, framing: close }
  close-verbatim: { upstream: 127.0.0.1:4001, framing: { type: close, verbatim: true } }
  raw: { upstream: 127.0.0.1:4001, framing: raw }
  raw-verbatim: { upstream: 127.0.0.1:4001, framing: { type: raw, verbatim: true } }
  varint: { upstream: 127.0.0.1:4001, framing: varint }
  varint-verbatim: { upstream: 127.0.0.1:4001, framing: { type: varint, verbatim: true } }
  netstring: { upstream: 127.0.0.1:4001, framing: netstring }
  netstring-verbatim: { upstream: 127.0.0.1:4001, framing: { type: netstring, verbatim: true } }
  octet-count: { upstream: 127.0.0.1:4001, framing: octet-count }
  octet-count-verbatim: { upstream: 127.0.0.1:4001, framing: { type: octet-count, verbatim: true } }
  content-length: { upstream: 127.0.0.1:4001, framing: content-length }
  content-length-verbatim: { upstream: 127.0.0.1:4001, framing: { type: content-length, verbatim: true } }
  json: { upstream: 127.0.0.1:4001, framing: json }
  json-verbatim: { upstream: 127.0.0.1:4001, framing: { type: json, verbatim: true } }
  scpi: { upstream: 127.0.0.1:4001, framing: scpi }
  scpi-verbatim: { upstream: 127.0.0.1:4001, framing: { type: scpi, verbatim: true } }
  resp: { upstream: 127.0.0.1:4001, framing: resp }
  resp-verbatim: { upstream: 127.0.0.1:4001, framing: { type: resp, verbatim: true } }
  memcached: { upstream: 127.0.0.1:4001, framing: memcached }
  memcached-verbatim: { upstream: 127.0.0.1:4001, framing: { type: memcached, verbatim: true } }
  mqtt: { upstream: 127.0.0.1:4001, framing: mqtt }
  mqtt-verbatim: { upstream: 127.0.0.1:4001, framing: { type: mqtt, verbatim: true } }
  fix: { upstream: 127.0.0.1:4001, framing: fix }
  fix-verbatim: { upstream: 127.0.0.1:4001, framing: { type: fix, verbatim: true } }
  stomp: { upstream: 127.0.0.1:4001, framing: stomp }
  stomp-verbatim: { upstream: 127.0.0.1:4001, framing: { type: stomp, verbatim: true } }

  each-way: { upstream: 127.0.0.1:4001, framing: { send: lf, receive: { type: length, size: 2 } } }
