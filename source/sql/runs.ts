/** Cuts a list wherever a name would come twice, as one statement can change a row only once. */
export function runsOfDistinct<Item>(items: readonly Item[], namesOf: (item: Item) => readonly string[]): Item[][] {
	const runs: Item[][] = [];
	const seen = new Set<string>();
	for (const item of items) {
		const names = namesOf(item);
		if (runs.length === 0 || names.some(name => seen.has(name))) {
			runs.push([]);
			seen.clear();
		}

		runs.at(-1)!.push(item);
		for (const name of names) {
			seen.add(name);
		}
	}

	return runs;
}
