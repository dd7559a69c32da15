import type { PayloadStage } from '../../model/route.js';
import type { Api, PreparedRequest } from './api.js';
import { checkNumbersExact, mostParts, parseRequest, requestText } from './request-json.js';

/** Small numbers take four characters for a byte, and the names need room however small the frames are. */
const JSON_GROWTH = 4;
const NAME_ROOM_BYTES = 256 * 1024;

/** Each object, array or member of a request takes microseconds, so their number is bound by the frame's size too. */
const BYTES_PER_PART = 4;
const MIN_PARTS_LIMIT = 65_536;

/** Most requests have no fields, and so are the same every time. The key is their JSON, as the SDK writes it. */
function constantRequests(api: Api): Map<string, PreparedRequest> {
  const constant = [...api.parts.operations].filter(([, { layouts }]) => layouts?.request.hasFields === false);
  return new Map(constant.map(([op]) => [JSON.stringify({ op }), api.prepare({ op }, false)]));
}

export function apiStage(api: Api, maxFrameSize: number): PayloadStage {
  const largest = Math.max(0, ...[...api.parts.operations.values()].map(({ request }) => mostParts(request)));
  const maxParts = Math.min(largest, Math.max(MIN_PARTS_LIMIT, maxFrameSize / BYTES_PER_PART));
  const constants = constantRequests(api);

  function prepare(request: Uint8Array, asEvent: boolean): PreparedRequest {
    const json = requestText(request, maxParts);
    const constant = asEvent ? undefined : constants.get(json);
    if (constant) return constant;
    const prepared = api.prepare(parseRequest(json), asEvent);
    checkNumbersExact(request);
    return prepared;
  }

  return {
    content: 'json',
    growth: JSON_GROWTH + NAME_ROOM_BYTES / maxFrameSize,
    toBackend(request, client, call) {
      // A plain client cannot tell a reply from a message, so its replies are not wrapped as events.
      const { payload, operation } = prepare(request, call.kind === 'send' && !client.plain);
      call.operation = operation;
      return payload;
    },
    toClient: (frame, _connection, _serial, operation) => operation?.replyToJson?.(frame) ?? api.messageToJson(frame),
  };
}
