// The views of Wireshark's Follow Stream that keep every byte. End 0 is the one that sent the stream's first packet.
import { concatBytes, fromHex, fromLatin1 } from '../../bytes.js';
import type { Endpoint } from '../../endpoint.js';
import { badConfig } from '../../options/errors.js';
import type { End } from './flows.js';
import { isFilled, parseHex, parseRow } from './text.js';

export interface Piece {
  readonly from: End;
  readonly bytes: Uint8Array;
  readonly time?: number | undefined;
}

export interface Stream {
  readonly pieces: Piece[];
  readonly endpoints: Endpoint[];
}

export const ROW_BYTES = 16;
export const C_ARRAY = /^\s*char peer([01])_\d+\[\] ?= ?\{/;
export const YAML_DATA = /^\s*(?:data|peer([01])_\d+): !!binary \|/;

function badLine(index: number, view: string): Error {
  return badConfig(`line ${index + 1} does not belong in Follow Stream's ${view}: save the stream again, unedited`);
}

/** Rows from end 1 are indented, and each end counts its own offsets. `lines[0]` is line `first` of the file. */
export function readHexView(lines: readonly string[], first: number, margin: number): Piece[] {
  const groups: { from: End; rows: Uint8Array[] }[] = [];
  const offsets: (number | undefined)[] = [];
  lines.forEach((line, index) => {
    if (!isFilled(line)) return;
    const row = parseRow(line);
    if (!row) throw badLine(first + index, 'hex dump');
    const from = row.indent > margin ? 1 : 0;
    if (row.offset !== (offsets[from] ?? row.offset)) {
      throw badConfig(
        `the offset on line ${first + index + 1} does not follow from that side's last row: is a row missing, or has one lost its indent?`,
      );
    }
    offsets[from] = row.offset + row.bytes.length;
    const last = groups.at(-1);
    if (last?.from === from && last.rows.at(-1)?.length === ROW_BYTES) last.rows.push(row.bytes);
    else groups.push({ from, rows: [row.bytes] });
  });
  return groups.map(({ from, rows }) => ({ from, bytes: concatBytes(rows) }));
}

/** A line of hex for each packet. tshark indents those from end 1. */
export function readRawView(lines: readonly string[], first: number, margin: number): Piece[] {
  return lines.flatMap((line, index) => {
    const digits = line.trim();
    if (digits === '') return [];
    if (digits.length % 2 === 1 || /[^\da-f]/i.test(digits)) throw badLine(first + index, 'raw view');
    return { from: indentOf(line) > margin ? 1 : 0, bytes: fromHex(digits) };
  });
}

export function indentOf(line: string): number {
  return line.length - line.trimStart().length;
}

export function readCArrays(lines: readonly string[]): Piece[] {
  const pieces: Piece[] = [];
  let from: End | undefined;
  let rows: Uint8Array[] = [];
  const close = (): void => {
    if (from !== undefined) pieces.push({ from, bytes: concatBytes(rows) });
    rows = [];
  };
  lines.forEach((line, index) => {
    const [opening = '', peer] = C_ARRAY.exec(line) ?? [];
    if (peer) {
      close();
      from = peer === '1' ? 1 : 0;
    }
    const values = line.slice(opening.length).replace(/\/\*[^*]{0,80}\*\/|\};/g, '');
    if (!isFilled(values)) return;
    const bytes = parseHex(values);
    if (!bytes || from === undefined) throw badLine(index, 'C arrays');
    rows.push(bytes);
  });
  close();
  return pieces;
}

/** Each `peers:` begins a stream. Older versions have no such list, and name the end in each key. */
export function readYamlView(lines: readonly string[]): Stream[] {
  const streams: Stream[] = [];
  let [from, host]: [End, string] = [0, ''];
  let time: number | undefined;
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? '';
    const [, key, value = ''] = /^[ -]{0,8}(\w{1,20}): ?(.*)/.exec(line) ?? [];
    if (key === 'peers' || streams.length === 0) streams.push({ pieces: [], endpoints: [] });
    const { pieces, endpoints } = streams.at(-1) as Stream;
    const data = YAML_DATA.exec(line);
    if (key === 'peer' || data?.[1]) from = Number(data?.[1] ?? value) === 1 ? 1 : 0;
    if (key === 'host') host = value.trim();
    if (key === 'port') endpoints.push({ host, port: Number(value) });
    if (key === 'timestamp') time = Number.isFinite(Number(value) * 1000) ? Number(value) * 1000 : undefined;
    if (!data) continue;
    const start = index;
    while (/^ +[\w+/=]+\s*$/.test(lines[index + 1] ?? '')) index++;
    try {
      pieces.push({ from, bytes: fromLatin1(atob(lines.slice(start + 1, index + 1).join(''))), time });
    } catch {
      throw badLine(index, 'YAML');
    }
  }
  return streams;
}
