/** Puts the keys of a fixture into Redis. */
export const restore = (redis, stored) =>
	Promise.all([
		...Object.entries(stored.hashes).map(([key, hash]) => redis.hset(key, hash)),
		...Object.entries(stored.sortedSets).map(([key, scores]) =>
			redis.zadd(key, ...Object.entries(scores).flatMap(pair => pair.toReversed())),
		),
		...Object.entries(stored.sets).map(([key, members]) => redis.sadd(key, members)),
		...Object.entries(stored.lists).map(([key, items]) => redis.rpush(key, ...items)),
		redis.mset(stored.strings),
	]);

async function scoresOf(redis, key) {
	const flat = await redis.zrange(key, 0, -1, 'WITHSCORES');
	return Object.fromEntries(flat.flatMap((member, index) => (index % 2 === 0 ? [[member, flat[index + 1]]] : [])));
}

/** Reads what `restore` puts back: every key that lasts, but for the stream of events. */
export async function dump(redis) {
	const stored = {hashes: {}, sortedSets: {}, sets: {}, lists: {}, strings: {}};
	const readers = {
		hash: async key => (stored.hashes[key] = await redis.hgetall(key)),
		zset: async key => (stored.sortedSets[key] = await scoresOf(redis, key)),
		set: async key => (stored.sets[key] = await redis.smembers(key)),
		list: async key => (stored.lists[key] = await redis.lrange(key, 0, -1)),
		string: async key => (stored.strings[key] = await redis.get(key)),
	};
	for (const key of (await redis.keys('*')).sort()) {
		if ((await redis.pttl(key)) === -1) {
			await readers[await redis.type(key)]?.(key);
		}
	}

	return stored;
}
