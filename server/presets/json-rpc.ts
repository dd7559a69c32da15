import type { SocketRules } from '../model/replies.js';
import { isNull, membersOf } from '../payloads/json-members.js';
import { asAsciiSafe } from '../payloads/payload-text.js';

const INVALID_REQUEST = -32600;

function namesIn(message: Buffer): string[] | undefined {
  return membersOf(asAsciiSafe(message))?.map(({ name }) => name);
}

function hasId(message: Buffer): boolean {
  const json = asAsciiSafe(message);
  return !!membersOf(json)?.some((member) => member.name === 'id' && !isNull(json, member));
}

/** The server's own requests carry ids too. A reply may repeat `method`, so `result` and `error` tell them apart. */
export function jsonRpcUnsolicited(frame: Buffer): boolean {
  const json = asAsciiSafe(frame);
  const members = membersOf(json) ?? [];
  if (!members.some(({ name }) => name === 'method')) return false;
  const outcomes = members.filter(({ name }) => name === 'result' || name === 'error');
  if (!outcomes.length) return true;
  // Some servers write every member of a notification, with null for those that it lacks.
  return [...outcomes, ...members.filter(({ name }) => name === 'id')].every((member) => isNull(json, member));
}

/** A notification, or the answer to a request of the server's. */
export function jsonRpcOneWay(payload: Buffer): boolean {
  const json = asAsciiSafe(payload);
  const members = membersOf(json);
  if (!members) return false;
  const has = (wanted: string): boolean => members.some(({ name }) => name === wanted);
  if (!has('id')) return true;
  if (!has('method')) return has('result') || has('error');
  // A null id marks a notification in version 1.0, which has no `jsonrpc`. A server of 2.0 may answer it.
  return !has('jsonrpc') && members.every((member) => member.name !== 'id' || isNull(json, member));
}

function isInvalidRequest(frame: Buffer): boolean {
  return (
    !!namesIn(frame)?.includes('error') && JSON.parse(asAsciiSafe(frame).toString()).error?.code === INVALID_REQUEST
  );
}

/** A one-way payload keeps its own id. If the server answered it, the answer could pass for another client's. */
export function jsonRpcRules({ shared }: { shared: boolean }): SocketRules {
  if (!shared) return {};
  let wroteAnswer = false;
  return {
    refuse(payload, awaitsReply) {
      const names = awaitsReply ? undefined : namesIn(payload);
      if (!names) return undefined;
      // Some JSON readers ignore the case of names.
      const miscased = names.find((name) => /^(id|method)$/i.test(name) && name !== name.toLowerCase());
      if (miscased) return `the member "${miscased.toLowerCase()}" must be in lower case`;
      if (JSON.parse(asAsciiSafe(payload).toString()).method !== '$/cancelRequest') return undefined;
      return "$/cancelRequest could cancel another client's request, since ids are replaced on a shared socket";
    },
    written(payload, awaitsReply) {
      wroteAnswer ||= !awaitsReply && hasId(payload);
    },
    received(frame) {
      // An error with a null id matches no request, so it cannot reach the wrong client.
      if (!wroteAnswer || !isInvalidRequest(frame) || !hasId(frame)) return 'reply';
      return { doubt: "the server sent Invalid Request, which may be about a request or about a client's answer" };
    },
  };
}
