// The presets whose rules keep no state.
import { expect, test } from 'vitest';
import { dnsRules } from '../../../server/presets/dns.js';
import { modbusRules } from '../../../server/presets/modbus.js';
import { postfixPolicyRules } from '../../../server/presets/postfix-policy.js';
import { scpiOneWay } from '../../../server/presets/scpi.js';
import { hex } from '../../support/backends.js';
import { bytes, socketWith } from './rules.js';

test('dns refuses a request for a zone transfer, and a message with no header', () => {
  const query = (type) => `\0\x01\0\0\0\x01\0\0\0\0\0\0\x04test\0\0${String.fromCharCode(type)}\0\x01`;
  const { request, send } = socketWith(dnsRules);
  expect([request(query(1)), send(query(252)), request(query(1).slice(0, 15))]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  expect(request(query(252))).toContain('AXFR');
  expect(request(query(251))).toContain('IXFR');
  expect(request('\0\x01')).toContain('12 bytes');
});

test.each([
  ['03 0000 0001', true],
  ['11', true],
  ['10 0000 0001 02 002a', true],
  ['16 0000 00ff 0000', true],
  ['17 0000 0001 0000 0001 02 002a', true],
  ['2b 0e 01 00', true],
  ['', false],
  ['03 0000', false],
  ['03 0000 0001 00', false],
  ['10 0000 0001 04 002a', false],
])('the Modbus PDU "%s" may go on a shared socket: %s', (pdu, fits) => {
  const adu = hex(`0001 0000 0000 01 ${pdu}`).toString('latin1');
  expect(!socketWith(modbusRules, true).request(adu)).toBe(fits);
  expect(socketWith(modbusRules).request(adu)).toBeUndefined();
});

test.each([
  ['a=1\nb=', true],
  ['', false],
  ['\na=1', false],
  ['a=1\n \nb=2', false],
])('%j is one Postfix policy request: %s', (payload, one) => {
  expect(!socketWith(postfixPolicyRules).request(payload)).toBe(one);
});

test.each([
  ['*IDN?', false],
  ['VOLT 5;:MEAS?;*OPC?', false],
  ['MASK #HFF;MASK?', false],
  ['DATA #11";*OPC?', false],
  ['DATA #(1)";*OPC?', false],
  ['NAME SN#21734;*OPC?', false],
  ['NAME SN#0123;*OPC?', false],
  ['DATA#13a?b', true],
  ['*RST', true],
  ['DISP:TEXT "why ""so""?"', true],
  ["DISP:TEXT 'why?'", true],
  ['DATA #203a?b', true],
  ['DATA #(3)a?b', true],
  ['DATA #0a?b', true],
])('in SCPI, %j is one-way: %s', (payload, oneWay) => {
  expect(scpiOneWay(bytes(payload))).toBe(oneWay);
});
