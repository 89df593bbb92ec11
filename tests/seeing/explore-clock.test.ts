import assert from 'node:assert/strict';
import test from 'ava';
import {parallel, sleep} from 'chainbus';
import {explore} from 'chainbus/testing';

const hour = 3_600_000;

/** Explores branches of sleeps, and expects them to end in this order in each scenario that completes. */
function exploreOrder(branchesFrom, expected) {
	return explore(() => {
		const woken = new Set();
		const branches = Object.entries(branchesFrom(Date.now())).map(([name, moments]) => [
			...moments.map((moment, index) => sleep(`${name} ${index}`, moment)),
			{name, func: () => void woken.add(name)},
		]);
		return {
			work: parallel('all', branches),
			check({status}) {
				if (status === 'completed') {
					assert.deepEqual([...woken], expected);
				}
			},
		};
	});
}

test('a sleep until a Date ends at that Date, however long the Work has slept before', async t => {
	const at = (now, hours) => new Date(now + hours * hour);
	await t.notThrowsAsync(
		exploreOrder(now => ({late: [at(now, 4)], early: [at(now, 2), () => at(now, 3)]}), ['early', 'late']),
	);
});

test('a sleep until a Date that has passed meanwhile ends at once', async t => {
	await t.notThrowsAsync(
		exploreOrder(now => ({late: [6 * hour], early: [5 * hour, new Date(now + 2 * hour)]}), ['early', 'late']),
	);
});

test('sleeps that are less than a second apart keep their order', async t => {
	await t.notThrowsAsync(
		exploreOrder(now => ({late: [new Date(now + hour + 2)], early: [new Date(now + hour + 1)]}), ['early', 'late']),
	);
});

test('a sleep keeps its wake time through a crash', async t => {
	await t.notThrowsAsync(
		exploreOrder(
			() => ({third: [2 * hour, 2 * hour], second: [3 * hour], first: [2.5 * hour]}),
			['first', 'second', 'third'],
		),
	);
});

for (const [how, inThreeHours] of Object.entries({
	'Date.now()': () => new Date(Date.now() + 3 * hour),
	'new Date()': () => new Date(new Date().getTime() + 3 * hour),
})) {
	test(`a Date that a sleep works out from ${how} counts from the time that the scenario has reached`, async t => {
		await t.notThrowsAsync(
			exploreOrder(() => ({late: [2 * hour, inThreeHours], early: [4 * hour]}), ['early', 'late']),
		);
	});
}
