// What fair keys, rates, collecting and channels cost on each store.
import {tsImport} from 'tsx/esm/api';
import {needs} from '../../tests/helpers/stores.js';
import {inOwnProcess, median, printTable, verdict} from '../harness.js';

const {stores} = await tsImport('../../tests/suite/harness/stores.ts', import.meta.url);

const many = Number(process.env.PACING_JOBS ?? 10_000);

const compare = (base, other, unit) =>
	`${base.toFixed(2)} → ${other.toFixed(2)} ${unit}, ${(other / base).toFixed(2)} ${verdict(other <= 2 * base)}`;

async function rowOf(store, server) {
	const measure = async (scenario, count) =>
		inOwnProcess('pacing/measure.js', store.specifier, JSON.stringify(await server.newPlace()), scenario, count);
	const growthOf = async scenario => compare(await measure(scenario, many / 10), await measure(scenario, many), 'ms');
	const {used, calls} = await measure('rate', many);
	const channel = [];
	for (let run = 0; run < 3; run++) {
		channel.push({
			own: await measure('channel', 10 * many),
			bare: store.id === 'redis' ? await measure('bareChannel', 10 * many) : undefined,
		});
	}

	const [own, bare] = ['own', 'bare'].map(side => median(channel.map(run => run[side])));
	return {
		Store: store.name,
		'Wait of a quiet tenant': compare(await measure('fairness', 0), await measure('fairness', many), 'ms'),
		'Rate used': `${(100 * used).toFixed(1)}% ${verdict(used >= 0.9)}`,
		'Calls a job': `${calls.toFixed(1)} ${verdict(calls <= 20)}`,
		'A debounced key': await growthOf('debounce'),
		'A batched key': await growthOf('batch'),
		'Channel events a second': `${Math.round(own)}${bare ? `, ${(own / bare).toFixed(2)} of ioredis ${verdict(own >= bare / 2)}` : ''}`,
	};
}

export default async function pacing() {
	const rows = [];
	for (const store of stores.filter(({id}) => needs[id].isThere())) {
		const server = await store.start();
		try {
			rows.push(await rowOf(store, server));
		} finally {
			await server.dispose();
		}
	}

	printTable(`Pacing and channels, with ${many} jobs or keys`, rows);
}
