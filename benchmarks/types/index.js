import {median, printTable, verdict} from '../harness.js';
import {measure} from './measure.js';
import {programsFor, uses} from './programs.js';

const rounds = 3;

async function secondsFor(source) {
	const seconds = [];
	for (let round = 0; round < rounds; round++) {
		seconds.push((await measure(source)).seconds);
	}

	return median(seconds);
}

export default async function types() {
	const peers = new Map();
	const table = [];
	for (const use of Object.keys(uses)) {
		const row = {Use: use};
		let worst = 0;
		for (const count of [300, 1000]) {
			const {ours, peer} = programsFor(use, count);
			peers.set(peer, peers.get(peer) ?? (await secondsFor(peer)));
			const seconds = await secondsFor(ours);
			const ratio = seconds / peers.get(peer);
			row[`${count} events`] = `${seconds.toFixed(2)} s, ${ratio.toFixed(1)} times`;
			worst = Math.max(worst, ratio);
		}

		table.push({...row, Aim: `2 times ${verdict(worst <= 2)}`});
	}

	printTable(
		`Types: the check time of tsc with each event used once, against eventemitter3, median of ${rounds}`,
		table,
	);
}
