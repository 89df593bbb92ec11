import {inOwnProcess, median, printTable, verdict} from '../harness.js';

const rounds = 41;
const aim = 1.3;

export default async function loading() {
	const ours = [];
	const peers = [];
	// In turns, so that a change in the machine's load falls on both.
	for (let round = 0; round < rounds; round++) {
		ours.push(await inOwnProcess('loading/measure.js', 'chainbus'));
		peers.push(await inOwnProcess('loading/measure.js', 'p-queue', 'cockatiel'));
	}

	const ratio = median(ours) / median(peers);
	printTable(`Loading: the time of the first import in a new process, median of ${rounds}`, [
		{
			chainbus: `${median(ours).toFixed(1)} ms`,
			'p-queue and cockatiel': `${median(peers).toFixed(1)} ms`,
			Ratio: `${ratio.toFixed(2)} times`,
			Aim: `${aim} times ${verdict(ratio <= aim)}`,
		},
	]);
}
