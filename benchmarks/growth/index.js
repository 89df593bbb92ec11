import {inOwnProcess, median, printTable, verdict} from '../harness.js';
import {bystanders, scenarios} from './scenarios.js';

async function atBothSizes(name, sizes, aim = 2) {
	const rounds = [];
	for (let round = 0; round < 3; round++) {
		rounds.push([
			await inOwnProcess('growth/measure.js', name, sizes[0]),
			await inOwnProcess('growth/measure.js', name, sizes[1]),
		]);
	}

	return pick => {
		const [small, large] = [0, 1].map(size => median(rounds.map(round => pick(round[size]))));
		return `${small.toFixed(0)} → ${large.toFixed(0)}, ${(large / small).toFixed(2)} ${verdict(large <= aim * small)}`;
	};
}

export default async function growth() {
	const rows = [];
	for (const name of Object.keys(scenarios)) {
		const compare = await atBothSizes(name, [10_000, 100_000]);
		rows.push({
			Items: name,
			'ns each': compare(({nanoseconds}) => nanoseconds),
			'Bytes each': compare(({bytes}) => bytes),
		});
	}

	printTable('Growth: from 10,000 items to 100,000, aiming at a ratio of at most 2', rows);
	const beside = [];
	for (const [name, {sizes, aim}] of Object.entries(bystanders)) {
		beside.push({
			Round: name,
			Others: sizes.join(' → '),
			'ns each': (await atBothSizes(name, sizes, aim))(nanoseconds => nanoseconds),
			Aim: aim,
		});
	}

	printTable('Growth: one round beside few others, then beside many', beside);
}
