// Prints the median time and the peak heap of one scenario at one size, for each item.
import {median, settledHeap} from '../harness.js';
import {bystanders, scenarios, timeRounds} from './scenarios.js';

const [name, count] = [process.argv[2], Number(process.argv[3])];

async function measure() {
	// Either size does the same number of items in a sample, so that both pay for collecting their garbage.
	const samples = [];
	for (let sample = 0; sample < 4; sample++) {
		const started = performance.now();
		for (let done = 0; done < 100_000; done += count) {
			await scenarios[name](count, async () => {});
		}

		samples.push(((performance.now() - started) * 1e6) / 100_000);
	}

	const before = await settledHeap();
	let bytes;
	await scenarios[name](count, async () => {
		bytes = ((await settledHeap()) - before) / count;
	});

	return {nanoseconds: median(samples.slice(1)), bytes};
}

console.log(
	JSON.stringify(
		name in bystanders
			? median([await timeRounds(name, count), await timeRounds(name, count), await timeRounds(name, count)])
			: await measure(),
	),
);
