// `replies.id: { field }`. Such an id is never replaced, since it may have a meaning, as ISO 8583's STAN does.

import { Misfit } from '../../../shared/layout/codecs/reader.js';
import type { Fields } from '../../../shared/layout/codecs/shape.js';
import { memberOf } from '../../../shared/objects.js';
import type { IdScheme } from '../../model/replies.js';
import type { ApiParts } from './api.js';

export function fieldIds(field: string, { operations, errors }: ApiParts): IdScheme {
  const idOf = (fields: Fields | undefined): string | undefined => memberOf(fields, field)?.toString();
  return {
    place: `the field "${field}"`,
    // A request's id comes with its operation, and a reply's depends on the operation that it is read for.
    read: () => undefined,
    key: (rawId) => rawId,
    find(frame, calls) {
      const callWith = (id: string | undefined): ReturnType<typeof calls.get> =>
        id === undefined ? id : calls.get(id);
      const error = errors.find(frame);
      if (error) return callWith(idOf(error.result));
      // A frame that stops fitting after its id still goes to that call, so that the caller learns what is wrong.
      let garbled: ReturnType<typeof calls.get>;
      for (const [name, { layouts }] of operations) {
        const reply = layouts?.reply?.read(frame);
        const call = callWith(idOf(reply instanceof Misfit ? reply.partial : reply));
        if (call?.operation?.name !== name) continue;
        if (!(reply instanceof Misfit)) return call;
        garbled ??= call;
      }
      return garbled;
    },
    whyUnmatched(frame) {
      if (errors.find(frame)) return undefined;
      let nearest: { name: string; misfit: Misfit } | undefined;
      for (const [name, { layouts }] of operations) {
        const misfit = layouts?.reply?.read(frame);
        if (!misfit) continue;
        if (!(misfit instanceof Misfit)) return undefined;
        if (!nearest || misfit.offset > nearest.misfit.offset) nearest = { name, misfit };
      }
      return nearest && `the last fits no reply: as that to "${nearest.name}", ${nearest.misfit.message}`;
    },
    isRejection(frame) {
      const error = errors.find(frame);
      return !!error && idOf(error.result) === undefined;
    },
  };
}
