// The forms of capture that `detect` reads. The command line lists them without loading their readers.

export const ONE_WAY_FORMATS = ['raw', 'hex', 'dump'] as const;
/** How a report names each form that `readConversations` reads. */
export const CONVERSATION_FORMAT_NAMES = {
  pcap: 'a pcap file',
  pcapng: 'a pcapng file',
  tcpdump: 'a hex dump of packets',
  follow: "Wireshark's Follow Stream",
  socat: "socat's hex dump",
  log: 'a log',
  escaped: 'text with control bytes spelled out',
} as const;
export type OneWayFormat = (typeof ONE_WAY_FORMATS)[number];
export type ConversationFormat = keyof typeof CONVERSATION_FORMAT_NAMES;
export type CaptureFormat = OneWayFormat | ConversationFormat;
export const CAPTURE_FORMATS = [...ONE_WAY_FORMATS, ...Object.keys(CONVERSATION_FORMAT_NAMES)] as CaptureFormat[];
