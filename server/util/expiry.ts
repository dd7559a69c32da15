/** `expiries` must be in order, soonest first, so that only the expired entries are visited. */
export function deleteExpired(expiries: Map<string, number>, now: number, onDelete?: (key: string) => void): void {
  for (const [key, expiry] of expiries) {
    if (expiry > now) break;
    expiries.delete(key);
    onDelete?.(key);
  }
}
