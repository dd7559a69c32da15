// The last check of a route: the conversation goes through the bridge's own framing, checksum, echo filter and rules.
import { fromLatin1, latin1 } from '../../../shared/bytes.js';
import { ChecksumFraming } from '../../../shared/checksum/checksum-framing.js';
import { cutRequests } from '../../../shared/detect/route/cut.js';
import type { Dialogue, Turn } from '../../../shared/detect/route/dialogue.js';
import type { Inference } from '../../../shared/detect/route/infer.js';
import { FramegateError } from '../../../shared/errors.js';
import type { Decoder, Framing } from '../../../shared/framing/types.js';
import { redact } from '../../../shared/sensitive.js';
import { countOf } from '../../../shared/show.js';
import type { FramePredicate, SocketRules } from '../../model/replies.js';
import type { RouteConfig } from '../../model/route.js';
import { EchoFilter } from '../../upstream/echo-filter.js';
import { asBuffer } from '../../util/buffers.js';

const PAYLOADS_SHOWN = 5;

export interface Replay {
  /** The first payloads of each direction, as a page would have them. */
  readonly requests: Uint8Array[];
  readonly received: Uint8Array[];
  /** How the route failed, if it did, and what to do. */
  fault?: string | undefined;
}

function withoutChecksum(framing: Framing, payload: Uint8Array): Uint8Array {
  if (!(framing instanceof ChecksumFraming)) return payload;
  const { field, allocate } = framing.settings;
  return payload.length > 1 && field.placeIn(payload) >= 0 ? field.remove(payload, allocate) : payload;
}

class ReplayedSocket {
  /** For each request, what ends its reply. */
  readonly #asked: (FramePredicate | undefined)[] = [];
  #answered = 0;
  #surplus = 0;
  #written = 0;
  readonly #route: RouteConfig;
  readonly #result: Replay;
  readonly #echo: EchoFilter | undefined;
  readonly #rules: SocketRules | undefined;
  readonly #decoder: Decoder;

  constructor(route: RouteConfig, result: Replay) {
    const { framing, replies } = route;
    this.#route = route;
    this.#result = result;
    this.#echo = replies.echo
      ? new EchoFilter({ framing, datagrams: false, repeatTimeout: 1, now: () => 0 })
      : undefined;
    this.#rules = replies.rules?.({ shared: false, send() {} });
    const decoder = framing.decoder((frame) => this.#onFrame(frame));
    this.#decoder = this.#echo?.around(decoder) ?? decoder;
  }

  get unanswered(): number {
    return this.#asked.length - this.#answered;
  }

  get surplus(): number {
    return this.#surplus;
  }

  /** Returns the frame, as Latin-1. */
  write(request: string): string {
    const { framing, replies } = this.#route;
    const payload = withoutChecksum(framing, fromLatin1(request));
    const frame = framing.encode(payload);
    const awaitsReply = !replies.none && !replies.oneWay?.(asBuffer(payload));
    if (awaitsReply) this.#asked.push(replies.last ?? replies.lastByRequest?.(payload));
    this.#written += frame.length;
    this.#echo?.expect(frame, this.#written, awaitsReply);
    this.#rules?.written?.(asBuffer(payload), awaitsReply);
    if (this.#result.requests.length < PAYLOADS_SHOWN) this.#result.requests.push(payload);
    return latin1(frame);
  }

  read({ bursts }: Turn): void {
    for (const burst of bursts) {
      this.#decoder.push(fromLatin1(burst));
      this.#decoder.silence?.();
    }
    if (this.#route.framing.receiveEndsStream && bursts.length > 0) this.#decoder.end();
    if (this.unanswered === 0) this.#echo?.forgetUpTo(this.#written);
  }

  #onFrame(frame: Uint8Array): void {
    const { replies } = this.#route;
    if (replies.ignore?.(frame)) return;
    if (this.#result.received.length < PAYLOADS_SHOWN) this.#result.received.push(frame);
    if (replies.none || replies.unsolicited?.(frame) || this.#rules?.received?.(asBuffer(frame)) === 'message') return;
    if (this.unanswered === 0) this.#surplus++;
    else if (this.#asked[this.#answered]?.(frame) ?? true) this.#answered++;
  }
}

function replayDialogue(
  dialogue: Dialogue,
  route: RouteConfig,
  { send, takesGreeting }: Inference,
  result: Replay,
): string | undefined {
  const socket = new ReplayedSocket(route, result);
  // A capture that begins after the connection did may begin inside a frame.
  if (!takesGreeting && (dialogue.fromStart !== false || dialogue.exchanges.length === 0))
    socket.read(dialogue.greeting);
  const requests = cutRequests(send, [dialogue]);
  if (!requests) return 'it cannot write the requests. Check the manual for their framing';
  let written = '';
  for (const [at, { reply }] of dialogue.exchanges.entries()) {
    for (const request of requests[at] ?? []) written += socket.write(request);
    socket.read(reply);
  }
  if (dialogue.exchanges.length === 0) return undefined;
  // A protocol may have several ways to write one frame, and a capture may stop inside its last exchange.
  const recorded = dialogue.exchanges.map(({ request }) => request.text).join('');
  if (route.options.preset === undefined && !recorded.startsWith(written)) {
    return 'it writes other bytes than the client did. Check the manual for the framing of requests';
  }
  if (socket.surplus > 0 && !route.replies.ids) {
    return `${countOf(socket.surplus, 'frame')} answered no request, and would be taken for a reply. Describe such frames with replies.unsolicited or replies.last`;
  }
  const mayBeCutOff = dialogue.closedBy === undefined && requests.length > 3 ? (requests.at(-1)?.length ?? 0) : 0;
  if (socket.unanswered > mayBeCutOff) {
    return `${countOf(socket.unanswered, 'request')} got no reply. If the backend never answers those, match them with replies.oneWay`;
  }
  return undefined;
}

export function replay(route: RouteConfig, inference: Inference): Replay {
  const result: Replay = { requests: [], received: [] };
  for (const dialogue of inference.dialogues) {
    let fault: string | undefined;
    try {
      fault = replayDialogue(dialogue, route, inference, result);
    } catch (error) {
      if (!(error instanceof FramegateError)) throw error;
      fault = `${redact(error).message}. Check the framing against the manual`;
    }
    result.fault ??= fault && `When the conversation was replayed through the route, ${fault}.`;
  }
  return result;
}
