// Files that are known by their first bytes, and that would otherwise be taken for a backend's own.
import { latin1 } from '../../bytes.js';
import { badConfig } from '../../options/errors.js';
import { decodeText } from './text.js';

const CONVERT = 'convert it with editcap FILE capture.pcapng, or open it in Wireshark and save it as pcapng';
const UNPACK = 'unpack it first';
const AS_BINARY = 'write it with tcpdump -w FILE rather than a redirect, and copy it as binary';

/** What it is, what to do, and the ways that it may begin. */
const SIGNATURES: readonly (readonly [string, string, ...string[]])[] = [
  ['compressed with gzip', 'run gunzip -c FILE | framegate detect -', '\x1f\x8b\x08'],
  ['a zip archive', UNPACK, 'PK\x03\x04'],
  ['a 7-Zip or RAR archive', UNPACK, '7z\xbc\xaf\x27\x1c', 'Rar!\x1a\x07'],
  ['compressed with zstd, LZ4 or xz', UNPACK, '\x28\xb5\x2f\xfd', '\x04\x22\x4d\x18', '\xfd7zXZ\0'],
  ['a cabinet, as netsh trace writes', 'convert the .etl file beside it with etl2pcapng', 'MSCF\0\0\0\0'],
  ['a snoop capture', CONVERT, 'snoop\0\0\0'],
  ['a Network Monitor capture', CONVERT, 'GMBU\0\x02', 'GMBU\x01\x02', 'GMBU\x02\x02', 'GMBU\x03\x02', 'RTSS\x01\x01'],
  ['a Sniffer capture', CONVERT, 'TRSNIFF data', 'XCP\x0000'],
  ['an Observer, Visual Networks or Peek capture', CONVERT, 'ObserverPktBuffer', '\x05VNF', '\x7fver'],
  ['a LANalyzer or 5View capture', CONVERT, '\x01\x10L\0\x01\x05Trace', '\xaa\xaa\xaa\xaa \0\0\0\0\0\x01\0'],
  ['an HP-UX nettl capture', CONVERT, 'TR\0d\0\0\0\0\0\0\0\x80'],
  ['a K12 text capture', CONVERT, '+---------+---------------+----------+'],
  ['a Bluetooth capture', 'capture the TCP connection with tcpdump -w FILE', 'btsnoop\0'],
];

export function refuseUnreadable(file: Uint8Array): void {
  const [what, remedy] = identify(file.subarray(0, 1024)) ?? [];
  if (what)
    throw badConfig(`the file is ${what}: ${remedy}. If the backend really sends these bytes, use --format raw`);
}

function identify(head: Uint8Array): readonly [string, string, ...string[]] | undefined {
  const bytes = latin1(head);
  const text = decodeText(head);
  if (/^BZh\d1AY&SY/.test(bytes)) return ['compressed with bzip2', UNPACK];
  if (bytes.startsWith('ustar', 257)) return ['a tar archive', UNPACK];
  // It has no magic number, but its header names the session and the file, in UTF-16.
  if (bytes.startsWith('\0\0') && bytes.includes('.\0e\0t\0l\0\0\0')) {
    return ['a Windows ETL trace', 'convert it with pktmon etl2pcap or etl2pcapng'];
  }
  // What is left of each header once its high bytes or its line ends have been converted.
  const isMangled =
    (/^[\u0080-\uffff?]{2}/.test(text) && text.slice(0, 24).includes('\x02\0\x04\0\0\0\0\0\0\0\0\0')) ||
    (/^[\r\n]{2}/.test(text) && text.slice(0, 20).includes('\0\0M<+\x1a'));
  if (isMangled) return ['a packet capture that was saved as text, which damaged it', AS_BINARY];
  if (/^\s*(?:\[\s*|\{"index":)\{\s*"_index": ?"packets-|<pdml version=/.test(text)) {
    return ["Wireshark's dissection of a capture", 'use the capture file itself'];
  }
  return SIGNATURES.find(([, , ...starts]) =>
    starts.some((start) => bytes.startsWith(start) || text.startsWith(start)),
  );
}
