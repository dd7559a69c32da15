import type { SocketRules } from '../model/replies.js';

/** A server ends a request at any blank line, so a blank line that the framing misses would bring a second reply. */
export function postfixPolicyRules(): SocketRules {
  return {
    refuse(payload) {
      const lines = payload.toString('latin1').split('\n');
      if (lines.every((line) => line.trim())) return undefined;
      return 'a policy request is name=value lines, none of them blank; the bridge adds the blank line that ends it';
    },
  };
}
