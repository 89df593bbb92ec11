export {defineSignups, others} from '../suite/harness/signups.js';

const isScript = words => words[0].startsWith('eval');

/** Tests for the proxy, of the commands with which a worker ends a job. */
export const commands = {
	seal: words => isScript(words) && words.some(word => word.startsWith('{"format"') && word.includes('"exposure"')),
	putAt: queue => words =>
		isScript(words) && words[3] === `bull:${queue}:meta` && words.some(word => word.includes('"subscriber"')),
	complete: words => isScript(words) && words.includes('returnvalue'),
	park: words => isScript(words) && words.some(word => word.startsWith('[{') && word.includes('"kind":"sleep"')),
};

/** How many jobs a queue was ever given, whatever became of them. */
export async function addedTo(redis, queue) {
	const events = await redis.xrange(`bull:${queue}:events`, '-', '+');
	return events.filter(([, fields]) => fields[1] === 'added').length;
}
