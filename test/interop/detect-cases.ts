// Every server of this suite that answers requests. Each case has:
//   start    resolves with the server
//   route    the options that the server's own test uses, which make the traffic for the capture
//   shown    calls that detect may see, each as a Latin-1 payload and what its reply must match
//   tried    other calls, for the printed route
// `shown` and `tried` are functions where a session needs fresh values. With `byMessage`, a reply comes as a message.
import { framedBackend, hex } from '../support/backends.js';
import {
  loadJayson4,
  startBeanstalkd,
  startCoilmq,
  startDnsmasq,
  startJayson,
  startLab,
  startMailServer,
  startMemcached,
  startMosquitto,
  startOldTls,
  startPostfwd,
  startPylsp,
} from './backends.js';
import { fixMessage } from './fix-messages.js';
import { pausingRelay, startPlc } from './pymodbus.js';
import { startSer2net } from './ser2net.js';
import { startNginx, startRedis } from './servers.js';
import { startTelnetd } from './telnetd.js';

export const FIX_SENDERS = ['A', 'B', 'C', 'D'].map((letter) => `PAGE${letter}`);

const bytes = (text) => hex(text).toString('latin1');
const endsWith = (end) => (reply) => reply.endsWith(end);
const reversal = (text) => [text, [...text].reverse().join('')];
const WORDS = ['status', 'print label 4711', 'weigh', 'open the second drawer, please'];
const LONG = 'The quick brown fox. '.repeat(20);
const BINARY = `a\r\n\0\x02\x03\xff${LONG}`;

function dns(name, scheme) {
  const lookUp = (host) => [
    `\x12${String.fromCharCode(host)}\x01\0\0\x01\0\0\0\0\0\0${String.fromCharCode(`h${host}`.length)}h${host}\x04test\0\0\x01\0\x01`,
    (reply) => reply[0] === '\x12' && reply.endsWith(String.fromCharCode(192, 0, 2, host)),
  ];
  return {
    name,
    scheme,
    start: startDnsmasq,
    route: { preset: 'dns' },
    shown: [1, 20, 130, 4].map(lookUp),
    tried: [7, 250].map(lookUp),
  };
}

function modbus(name, start, route, wrap) {
  const call = ([request, reply], at) => [request, reply].map((pdu) => wrap(bytes(pdu), at));
  const shown = [
    ['01 03 0000 0001', '01 03 02 03e8'],
    ['01 04 0001 0002', '01 04 04 03e903ea'],
    ['01 01 0000 0009', '01 01 02 4900'],
    ['01 06 0005 002a', '01 06 0005 002a'],
  ];
  const tried = [
    ['01 03 000a 0003', '01 03 06 03f203f303f4'],
    ['01 03 1388 0001', '01 83 02'],
    ['01 06 0006 0d0a', '01 06 0006 0d0a'],
  ];
  return { name, start, route, shown: shown.map(call), tried: tried.map(call) };
}

const withMbap = (pdu, at) => String.fromCharCode(0, at + 1, 0, 0, 0, pdu.length) + pdu;
const rpc = (id, method, params) => JSON.stringify({ jsonrpc: '2.0', id, method, params });

function jayson(name, start, framing) {
  const echo = (value, id) => [rpc(id, 'echo', [value]), (reply) => JSON.parse(reply).result === value];
  const tried = [echo(`}\n${LONG}`, 8), [rpc(9, 'fail', [1]), /"code":7/]];
  return { name, start, route: { preset: 'json-rpc', framing }, shown: WORDS.map(echo), tried };
}

function telnetd(program) {
  const route = { echo: true, handshake: [{ wait: '500ms' }], replies: { pause: '20ms' } };
  const shown = [
    ['7*6', '42'],
    ['2^64', '18446744073709551616'],
    ['100/8', '12'],
    ['1+1', '2'],
  ];
  const tried = [
    ['3^4', '81'],
    ['1000-1', '999'],
    ['12*12', '144'],
  ];
  return { name: `telnetd (${program})`, start: () => startTelnetd(program), scheme: 'telnet', route, shown, tried };
}

function ser2net(layers, scheme) {
  const start = async () => startSer2net(await framedBackend((text, reply) => reply(`re ${text}`)), layers);
  const call = (text) => [text, `re ${text}`];
  return {
    name: `ser2net (${layers})`,
    start,
    scheme,
    route: {},
    shown: WORDS.map(call),
    tried: ['T', LONG].map(call),
  };
}

function springCases({ at, authority }, identity) {
  const gateway = (listener, route, call = reversal, hard = LONG) => ({
    name: `Spring ${listener}`,
    start: () => ({ address: at[listener] }),
    route,
    shown: WORDS.map(call),
    tried: ['x1', hard].map(call),
  });
  const tls = { ca: authority.ca, ...identity };
  return [
    gateway('length1', { framing: { type: 'length', size: 1 } }, reversal, BINARY.slice(0, 200)),
    gateway('length2', { framing: { type: 'length', size: 2 } }, reversal, BINARY),
    gateway('length4', { framing: 'length' }, reversal, BINARY),
    gateway('inclusive', { framing: { type: 'length', size: 2, inclusive: true } }, reversal, BINARY),
    gateway('crlf', { framing: 'crlf' }),
    gateway('lf', { framing: 'lf' }),
    gateway('stxEtx', { framing: 'stx-etx' }),
    gateway('singleUse', { connection: 'per-request' }, (text) => [text, (reply) => reply.startsWith(`${text} on `)]),
    gateway('raw', { framing: 'close', connection: 'per-request' }, reversal, BINARY),
    gateway('adapters', { replies: { last: '^DONE' } }, (text) => [text, `DONE ${text}`]),
    gateway('mapJson', { framing: 'lf' }, (payload) => [
      JSON.stringify({ headers: {}, payload }),
      (reply) => JSON.parse(reply).payload.body === payload,
    ]),
    { ...gateway('udp', { framing: 'length' }, reversal, BINARY), scheme: 'udp' },
    {
      ...gateway('tls', { framing: 'length', tls }, (text) => [text, `${text} from CN=bridge`]),
      scheme: 'tls',
      flags: Object.entries(tls).flatMap(([flag, file]) => [`--${flag}`, file]),
    },
  ];
}

function isoCases({ at }) {
  const payment = ([trace, note]) => [
    `02002020000000810000000000${String(trace).padStart(6, '0')}TILL0001${String(note.length).padStart(3, '0')}${note}`,
    (reply) => reply.startsWith('0210') && reply.endsWith(note),
  ];
  const framings = {
    binary: { type: 'length', size: 2 },
    ascii: { type: 'text-length', size: 4, pad: 'zero' },
    bcd: { type: 'length', size: 2, encoding: 'bcd' },
  };
  return Object.entries(framings).map(([length, framing]) => ({
    name: `j8583 (${length})`,
    start: () => ({ address: at[length] }),
    route: { framing, ignore: '^$' },
    shown: [...WORDS.entries()].map(payment),
    tried: [
      [8, 'x'],
      [9, LONG],
    ].map(payment),
  }));
}

function fixCase({ at }) {
  const senders = [...FIX_SENDERS];
  const session = (texts) => () => {
    const sender = senders.pop();
    const fields = [['A', '98=0', '108=30', '141=Y'], ...texts.map((text) => ['1', `112=${text}`])];
    const replies = ['35=A', ...texts.map((text) => `112=${text}`)];
    return fields.map(([type, ...rest], index) => [
      fixMessage(type, sender, index + 1, rest),
      (reply) => reply.includes(`\x01${replies[index]}\x01`),
    ]);
  };
  const start = () => ({ address: at.fix });
  return {
    name: 'QuickFIX/J',
    start,
    route: { preset: 'fix' },
    byMessage: true,
    shown: session(WORDS.slice(1)),
    tried: session([LONG]),
  };
}

const admission = (note, id) => [
  `MSH|^~\\&|WARD|W|LIS|LAB|20260101||ADT^A01|ID${id}|P|2.5\rNTE|1||${note}\r`,
  new RegExp(`^MSH.*\\rMSA\\|AA\\|ID${id}`, 's'),
];
const policy = (user) => [`request=smtpd_access_policy\nsender=${user}@example.test`, `action=OK ${user}@example.test`];
const lspSession = (method) => [
  [rpc(1, 'initialize', { processId: null, rootUri: null, capabilities: {} }), /"name": ?"pylsp"/],
  [rpc(2, method, {}), /-32601/],
  [rpc(3, 'shutdown'), /"result": ?null/],
];
const mqttSession = (topic) => [
  [bytes('10 0c 0004 4d515454 04 02 003c 0000'), bytes('20 02 0000')],
  [`\x82${String.fromCharCode(topic.length + 5, 0, 1, 0, topic.length)}${topic}\0`, bytes('90 03 0001 00')],
  [bytes('c0 00'), bytes('d0 00')],
];
const stompSession = (body) => [
  ['CONNECT\naccept-version:1.2\nhost:/\n\n\0', /^CONNECTED\n/],
  ['SUBSCRIBE\nid:1\ndestination:/queue/a\nreceipt:one\n\n\0', /^RECEIPT\n.*one/s],
  [`SEND\ndestination:/queue/b\nreceipt:two\n\n${body}\0`, /^RECEIPT\n.*two/s],
];
const OLD_TLS = '-tls1 -cipher AES128-SHA:@SECLEVEL=0';
const headOf = (path) => [`GET ${path} HTTP/1.1\r\nHost: test`, /^HTTP\/1.1 204.*\r\nPath: \S+$/s];

const OTHERS = [
  ...['readline', 'pipe', 'echoing'].map(telnetd),
  {
    name: 'pylsp',
    start: startPylsp,
    route: { preset: 'lsp' },
    shown: lspSession('no/such'),
    tried: lspSession('nor/this'),
  },
  {
    name: 'Redis',
    start: startRedis,
    route: { preset: 'redis' },
    shown: [
      ['PING\r\n', '+PONG\r\n'],
      ['SET city Oslo\r\n', '+OK\r\n'],
      ['GET city\r\n', '$4\r\nOslo\r\n'],
      ['EXISTS city\r\n', ':1\r\n'],
    ],
    tried: [
      ['*2\r\n$4\r\nECHO\r\n$4\r\na\r\nb\r\n', '$4\r\na\r\nb\r\n'],
      ['MGET a b\r\n', '*2\r\n$-1\r\n$-1\r\n'],
    ],
  },
  {
    name: 'memcached',
    start: startMemcached,
    route: { preset: 'memcached' },
    shown: [
      ['version\r\n', /^VERSION/],
      ['set a 0 0 2\r\nhi\r\n', 'STORED\r\n'],
      ['get a\r\n', /hi/],
      ['get none\r\n', 'END\r\n'],
    ],
    tried: [
      ['set b 0 0 5\r\nEND\r\n\r\n', 'STORED\r\n'],
      ['get b\r\n', 'VALUE b 0 5\r\nEND\r\n\r\nEND\r\n'],
      ['stats\r\n', endsWith('END\r\n')],
    ],
  },
  {
    name: 'beanstalkd',
    start: startBeanstalkd,
    route: {
      framing: { type: 'crlf', body: ['^put \\d+ \\d+ \\d+ (\\d+)$', '^(?:RESERVED \\d+|FOUND \\d+|OK) (\\d+)$'] },
    },
    shown: [
      ['use default', 'USING default'],
      ['put 0 0 60 5\r\nhello', /^INSERTED/],
      ['peek-ready', /^FOUND/],
      ['list-tubes', /^OK/],
    ],
    tried: [
      ['use other', 'USING other'],
      ['put 0 0 60 4\r\na\r\nb', /^INSERTED/],
      ['peek-ready', endsWith(' 4\r\na\r\nb')],
      ['stats', /cmd-put/],
    ],
  },
  dns('dnsmasq (TCP)'),
  dns('dnsmasq (UDP)', 'udp'),
  {
    name: 'python-hl7',
    start: startLab,
    route: { preset: 'hl7' },
    shown: WORDS.map(admission),
    tried: [admission(LONG, 9)],
  },
  modbus('pymodbus (TCP)', () => startPlc(), { preset: 'modbus' }, withMbap),
  modbus(
    'pymodbus (RTU)',
    async () => pausingRelay(await startPlc('rtu'), 60),
    { preset: 'modbus-rtu' },
    (pdu) => pdu,
  ),
  modbus(
    'pymodbus (RTU, echoed)',
    async () => pausingRelay(await startPlc('rtu'), 60, true),
    { preset: 'modbus-rtu', echo: true },
    (pdu) => pdu,
  ),
  {
    name: 'postfwd',
    start: startPostfwd,
    route: { preset: 'postfix-policy' },
    shown: ['a', 'bob', 'carol'].map(policy),
    tried: ['dave', 'e'].map(policy),
  },
  {
    name: 'Mosquitto',
    start: startMosquitto,
    route: { preset: 'mqtt' },
    byMessage: true,
    shown: mqttSession('a'),
    tried: mqttSession('doors/#'),
  },
  {
    name: 'CoilMQ',
    start: startCoilmq,
    route: { preset: 'stomp' },
    byMessage: true,
    shown: stompSession('hi'),
    tried: stompSession('a\n\nb'),
  },
  jayson('jayson 5', () => startJayson(), 'lf'),
  jayson('jayson 4', async () => startJayson(await loadJayson4()), 'json'),
  ser2net('tcp'),
  ser2net('telnet,tcp', 'telnet'),
  {
    name: 'the mail server',
    start: startMailServer,
    route: { handshake: [{ expect: '^220' }], replies: { last: '^\\d{3} ' } },
    shown: [
      ['EHLO a.test', '250 8BITMIME'],
      ['NOOP', '250 plain'],
      ['RSET', '250 plain'],
    ],
    tried: [
      ['NOOP', '250 plain'],
      ['EHLO b.test', '250 8BITMIME'],
      ['HELP', '250 plain'],
    ],
  },
  {
    name: 'nginx, behind a PROXY header',
    start: () =>
      startNginx((port) => `server { listen 127.0.0.1:${port} proxy_protocol; add_header Path $uri; return 204; }`),
    route: { proxyProtocol: 'v1', framing: { type: 'delimiter', end: '\\r\\n\\r\\n' } },
    header: 'PROXY TCP4 127.0.0.1 127.0.0.1 40000 80\r\n',
    shown: ['/', '/about', '/a/b/c'].map(headOf),
    tried: ['/x', '/yz'].map(headOf),
  },
  {
    name: 'OpenSSL s_server (TLS 1.0)',
    async start() {
      const server = await startOldTls(OLD_TLS);
      const route = { tls: { fingerprint: server.fingerprint, minVersion: 'TLSv1' } };
      return { address: server.address, route, flags: ['--ca', server.cert, '--servername', 'old'] };
    },
    scheme: 'tls',
    route: { framing: 'lf' },
    shown: WORDS.map(reversal),
    tried: [reversal(LONG)],
  },
];

export async function allCases({ spring, isoHost, venue }) {
  const identity = await spring.authority.issue('bridge');
  return [...springCases(spring, identity), ...isoCases(isoHost), fixCase(venue), ...OTHERS];
}
