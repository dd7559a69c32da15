// The Lua scripts that Redis runs for the leases.

export const LEASE_MS = 5000;
/** The braces keep every key in one hash slot. */
export const PREFIX = '{framegate}:';
/** Holds the time of the first script that ran on Redis's present data. */
export const EPOCH_KEY = `${PREFIX}born`;
export const NODES_KEY = `${PREFIX}nodes`;

/** `settled`: Redis has kept its data for `LEASE_MS`, so any lease that it lost before, as by FLUSHALL, has run out. */
const PRELUDE = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('SET', KEYS[1], now, 'NX')
local settled = math.abs(now - redis.call('GET', KEYS[1])) >= ${LEASE_MS}
`;

/** Keys: the epoch, the lease. Arguments: this node, and `take` to take a free lease. Returns the owner, or nil. */
export const CLAIM = `${PRELUDE}
local holder = redis.call('GET', KEYS[2])
if holder == ARGV[1] or (not holder and settled and ARGV[2] == 'take') then
  redis.call('SET', KEYS[2], ARGV[1], 'PX', ${LEASE_MS})
  return ARGV[1]
end
return holder
`;

/** Keys: the epoch, nodes, each lease. Argument: this node. Returns `settled`, live nodes, and 1 for each lease kept. */
export const RENEW = `${PRELUDE}
redis.call('ZADD', KEYS[2], now + ${LEASE_MS}, ARGV[1])
redis.call('ZREMRANGEBYSCORE', KEYS[2], '-inf', now)
local kept = {}
for index = 3, #KEYS do
  kept[index - 2] = redis.call('GET', KEYS[index]) == ARGV[1] and redis.call('PEXPIRE', KEYS[index], ${LEASE_MS}) or 0
end
return { settled and 1 or 0, redis.call('ZRANGE', KEYS[2], 0, -1), kept }
`;

/** Key: the lease. Argument: this node. */
export const RELEASE = `
if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end
`;

/** Key: nodes. Argument: this node. */
export const LEAVE = `redis.call('ZREM', KEYS[1], ARGV[1])`;
