import {inOwnProcess, median, verdict} from '../harness.js';
import {roundCount, sized} from './size.js';

const stuck = sized(10_000);

const cases = {
	bareFanOut: {isBare: true, fanOut: 3, total: 3000},
	fanOut: {fanOut: 3, total: 3000},
	bareAfterWork: {isBare: true, hasWork: true, fanOut: 3, total: 2000},
	afterWork: {hasWork: true, fanOut: 3, total: 2000},
	noKeys: {hasWork: true, total: 8000},
	keys: {hasWork: true, keys: 1000, total: 8000},
	hotKey: {hasWork: true, keys: 1000, stuck, total: 8000},
	fewStrangers: {hasWork: true, fanOut: 1, strangers: 10, total: 3000},
	manyStrangers: {hasWork: true, fanOut: 1, strangers: 1000, total: 3000},
};

/** Subscribers and keys. */
export async function reactionRows() {
	const rounds = [];
	for (let round = 0; round < roundCount; round++) {
		rounds.push({});
		for (const [name, options] of Object.entries(cases)) {
			rounds[round][name] = (
				await inOwnProcess('queue/reactions-measure.js', JSON.stringify({...options, total: sized(options.total)}))
			).perSecond;
		}
	}

	const rate = name => median(rounds.map(round => round[name])).toFixed(0);
	const versus = (name, peer, aim) => {
		const ratio = median(rounds.map(round => round[name] / round[peer]));
		return `${rate(name)} against ${rate(peer)} events/s, ${ratio.toFixed(2)}${aim ? ` (aim ${aim.toFixed(2)} ${verdict(ratio >= aim)})` : ''}`;
	};

	return [
		{
			Work: 'fan-out to three subscribers until all have run, against bare BullMQ `addBulk`',
			Result: versus('fanOut', 'bareFanOut', 0.9),
		},
		{
			Work: 'the same after Work, against `addBulk` in a BullMQ processor',
			Result: versus('afterWork', 'bareAfterWork', 0.9),
		},
		{Work: '1,000 keys, against no keys', Result: versus('keys', 'noKeys', 0.7)},
		{
			Work: `1,000 keys beside one with ${stuck.toLocaleString('en')} jobs waiting, against without it`,
			Result: versus('hotKey', 'keys', 0.9),
		},
		{
			Work: '1,000 subscribers that do not match, here and as many in another service, against 10',
			Result: versus('manyStrangers', 'fewStrangers', 0.9),
		},
	];
}
