// What only code can give: functions, regular expressions, bytes, a framing and a logger.
class Logger {
  child() {
    return this;
  }
  debug() {}
  info() {}
  warn() {}
  error() {}
}

const upstream = '127.0.0.1:4001';
const isEmpty = (payload) => payload.length === 0;
const firstByte = (payload) => payload[0];

export default {
  log: new Logger(),
  authorize: ({ token }) => token === 'secret',
  routes: {
    expressions: {
      upstream,
      replies: { id: { request: /^(\d+)/, reply: /^re (\d+)/i }, last: /end$/, unsolicited: /^!/, oneWay: /^BEEP/ },
      nak: Uint8Array.of(0x15),
      closeOn: /^BYE/,
      ignore: /^$/,
      handshake: [{ send: Buffer.from('HELLO') }, { expect: /^OK/ }],
      heartbeat: { every: 20_000, send: Uint8Array.of(5), expect: /^PONG/ },
      allowRequests: /\d+ READ/,
    },
    functions: {
      upstream,
      framing: { encode: (payload) => payload, decoder: (onFrame) => ({ push: onFrame, end() {} }) },
      replies: {
        id: firstByte,
        last: isEmpty,
        unsolicited: isEmpty,
        oneWay: isEmpty,
        rules: () => ({ received: () => 'reply' }),
      },
      closeOn: isEmpty,
      ignore: isEmpty,
      async handshake({ send, receive }) {
        send(await receive());
      },
      heartbeat: { every: '20s', send: 'PING', expect: isEmpty },
      allowRequests: firstByte,
    },
    markers: {
      upstream,
      framing: { type: 'delimiter', start: Uint8Array.of(2), end: [Uint8Array.of(3), '\n'] },
      replies: { id: { request: firstByte, reply: firstByte } },
      handshake: [{ expect: isEmpty }],
    },
    meters: { accept: 'tcp://127.0.0.1:6000', identify: /^HELLO (\w+)/ },
    trackers: { accept: 'udp://127.0.0.1:6001', identify: firstByte },
  },
};
